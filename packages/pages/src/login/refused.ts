import { badge, cancelButton, form } from '../components.ts';
import { html, safeUrl } from '../html.ts';
import { card, layout } from '../layout.ts';
import { MESSAGES } from '../messages/index.ts';
import type { Frame, Page, RefusedView } from '../views.ts';

export function refusedPage(frame: Frame, view: RefusedView): Page {
  const { refused: text, error } = MESSAGES[frame.language];
  const { title, what, next } = text.reasons[view.reason];
  const isAboutTokens = view.reason !== 'level-unavailable';
  const tokensUrl = isAboutTokens ? view.tokensUrl : undefined;
  const content = html`${badge(isAboutTokens ? 'key' : 'alert', 'caution')}
    <h1>${title}</h1>
    <p class="muted">${what}</p>
    <p>${isAboutTokens && tokensUrl === undefined ? text.askHelpdesk : next}</p>
    <div class="actions">
      ${tokensUrl !== undefined && html`<a class="button primary" href="${safeUrl(tokensUrl)}">${text.tokens}</a>`}
      ${form(view, cancelButton(error.giveUp))}
    </div>`;
  return layout(frame, { title, content: card(frame, content) });
}
