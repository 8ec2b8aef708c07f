import { hiddenField } from '../components.ts';
import { inlineScript } from '../headers.ts';
import { html, safeUrl } from '../html.ts';
import { card, layout } from '../layout.ts';
import { MESSAGES } from '../messages/index.ts';
import type { Frame, HandOverView, Page } from '../views.ts';

const AUTO_POST = inlineScript(html`submitOnce(document.querySelector('form button'))`);

export function handOverPage(frame: Frame, view: HandOverView): Page {
  const text = MESSAGES[frame.language].handOver;
  const content = html`<h1>${text.title}</h1>
    <p class="muted">${text.lead}</p>
    <form method="post" action="${safeUrl(view.action)}">
      ${Object.entries(view.fields).map(([name, value]) => hiddenField(name, value))}
      <button class="button primary" type="submit" data-block-seconds="30">${text.submit}</button>
    </form>`;
  // No link to another language: this page is shown once, and leaving it would lose the Response.
  const { self: _self, ...once } = frame;
  return layout(once, { title: text.title, content: card(frame, content), script: AUTO_POST, postsElsewhere: true });
}
