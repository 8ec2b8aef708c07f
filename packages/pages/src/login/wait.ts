import { badge } from '../components.ts';
import { refreshing } from '../headers.ts';
import { html, safeUrl } from '../html.ts';
import { card, layout } from '../layout.ts';
import { MESSAGES } from '../messages/index.ts';
import type { Frame, Page, WaitView } from '../views.ts';

const REFRESH_SECONDS = 1;

export function waitPage(frame: Frame, view: WaitView): Page {
  const text = MESSAGES[frame.language].wait;
  const url = safeUrl(view.url);
  const content = html`${badge('busy')}
    <h1>${text.title}</h1>
    <p class="muted" role="status">${text.lead}</p>
    <a class="button" href="${url}">${text.link}</a>`;
  return refreshing(layout(frame, { title: text.title, content: card(frame, content) }), REFRESH_SECONDS, url);
}
