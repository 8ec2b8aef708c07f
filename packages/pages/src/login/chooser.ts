import { cancelButton, form, tokenSummary } from '../components.ts';
import { html } from '../html.ts';
import { icon } from '../icons.ts';
import { card, layout } from '../layout.ts';
import { MESSAGES } from '../messages/index.ts';
import type { ChooserView, Frame, Page, TokenView } from '../views.ts';

function appearance({ type, label = '', hint }: TokenView): string {
  return JSON.stringify([type, label.trim(), hint]);
}

/** Tokens that would look the same are numbered, in the order of their registration. */
function findOrdinal(token: TokenView, all: readonly TokenView[]): number | undefined {
  const alike = all.filter((other) => appearance(other) === appearance(token));
  return alike.length > 1 ? alike.indexOf(token) + 1 : undefined;
}

export function chooserPage(frame: Frame, view: ChooserView): Page {
  const { chooser: text, cancel } = MESSAGES[frame.language];
  const choices = view.tokens.map(
    (token) =>
      html`<li><button class="choice" type="submit" name="token" value="${token.id}">${tokenSummary(token, frame.language, findOrdinal(token, view.tokens))}${icon('next')}</button></li>`,
  );
  const content = html`<h1>${text.title}</h1>
    <p class="muted">${text.lead}</p>
    ${form(view, html`<ul class="choices">${choices}</ul>${cancelButton(cancel)}`)}`;
  return layout(frame, { title: text.title, content: card(frame, content) });
}
