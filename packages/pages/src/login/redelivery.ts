import { messageForm, serviceLink } from '../components.ts';
import { html, safeUrl } from '../html.ts';
import { card, layout } from '../layout.ts';
import { MESSAGES } from '../messages/index.ts';
import type { Frame, Page, RedeliveryView } from '../views.ts';

/** It does not submit itself: the service may have the answer already, and Back must not bounce the user forward. */
export function redeliveryPage(frame: Frame, { url, fields }: RedeliveryView): Page {
  const { redelivery: text, autoPost } = MESSAGES[frame.language];
  const proceed = fields
    ? messageForm(url, fields, autoPost.submit)
    : html`<a class="button primary" href="${safeUrl(url)}">${autoPost.submit}</a>`;
  const content = html`<h1>${text.title}</h1>
    <p class="muted">${text.lead}</p>
    ${proceed}
    ${serviceLink(frame, false)}`;
  return layout(frame, { title: text.title, content: card(frame, content), postsElsewhere: true });
}
