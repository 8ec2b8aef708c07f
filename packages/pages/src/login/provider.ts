import { badge, cancelButton, chooserLink, form } from '../components.ts';
import { refreshing } from '../headers.ts';
import { html, safeUrl } from '../html.ts';
import { card, layout } from '../layout.ts';
import { MESSAGES } from '../messages/index.ts';
import type { Frame, Page, ProviderView } from '../views.ts';

/** A refresh and not a redirect: Chrome holds a redirect to the `form-action` of whichever page posted last. */
export function providerPage(frame: Frame, view: ProviderView): Page {
  const { provider: text, cancel } = MESSAGES[frame.language];
  const title = text.title(view.providerName);
  const content = html`${badge('shield')}
    <h1>${title}</h1>
    ${!frame.isTokenWithdrawn && html`<p class="muted" role="status">${text.lead}</p>`}
    <div class="actions">
      <a class="button primary" href="${safeUrl(view.url)}">${text.link}</a>
      ${view.form && form(view.form, cancelButton(cancel))}
    </div>
    ${chooserLink(view.chooserUrl, frame.language)}`;
  const page = layout(frame, { title, content: card(frame, content) });
  // The user must have time to read why it is this token now.
  return frame.isTokenWithdrawn ? page : refreshing(page, 0, view.url);
}
