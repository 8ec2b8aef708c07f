import { cancelButton, form, tokenSummary } from '../components.ts';
import { html } from '../html.ts';
import { icon } from '../icons.ts';
import { card, layout } from '../layout.ts';
import { MESSAGES } from '../messages/index.ts';
import type { ChooserView, Frame, Page } from '../views.ts';

export function chooserPage(frame: Frame, view: ChooserView): Page {
  const { chooser: text, cancel } = MESSAGES[frame.language];
  const choices = view.tokens.map(
    (token) =>
      html`<li><button class="choice" type="submit" name="token" value="${token.id}">${tokenSummary(token, frame.language)}${icon('next')}</button></li>`,
  );
  const content = html`<h1>${text.title}</h1>
    <p class="muted">${text.lead}</p>
    ${form(view, html`<ul class="choices">${choices}</ul>${cancelButton(cancel)}`)}`;
  return layout(frame, { title: text.title, content: card(frame, content) });
}
