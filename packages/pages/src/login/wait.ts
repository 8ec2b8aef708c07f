import { badge } from '../components.ts';
import { html, safeUrl } from '../html.ts';
import { card, layout } from '../layout.ts';
import { MESSAGES } from '../messages/index.ts';
import type { Frame, Page, WaitView } from '../views.ts';

const REFRESH_SECONDS = 1;

// A header value holds only printable ASCII.
function forHeader(url: string): string {
  return url.replace(/[^!-~]+/g, (run) => Buffer.from(run).toString('hex').toUpperCase().replace(/../g, '%$&'));
}

export function waitPage(frame: Frame, view: WaitView): Page {
  const text = MESSAGES[frame.language].wait;
  const url = safeUrl(view.url);
  const content = html`${badge('busy')}
    <h1>${text.title}</h1>
    <p class="muted" role="status">${text.lead}</p>
    <a class="button" href="${url}">${text.link}</a>`;
  const { headers, body } = layout(frame, { title: text.title, content: card(frame, content) });
  return { headers: { ...headers, refresh: `${REFRESH_SECONDS}; url=${forHeader(url)}` }, body };
}
