import { cancelButton, chooserLink, form, hiddenField, tokenSummary } from '../components.ts';
import { COUNTDOWN, countdownNotice } from '../countdown.ts';
import { html } from '../html.ts';
import { icon } from '../icons.ts';
import { card, layout } from '../layout.ts';
import { MESSAGES } from '../messages/index.ts';
import { PASSKEY_SCRIPT, passkeyButton } from '../passkey.ts';
import type { Frame, Page, PasskeyPromptView } from '../views.ts';

export function passkeyPromptPage(frame: Frame, view: PasskeyPromptView): Page {
  const { language } = frame;
  const { passkey: text, prompt, cancel, errorPrefix } = MESSAGES[language];
  const options = view.problem === 'disabled' ? undefined : view.options;
  const seconds = options ? (view.waitSeconds ?? 0) : 0;
  const rejection = options ? view.problem && text.problems[view.problem] : text.problems.disabled;
  const title = options ? text.title : prompt.disabledTitle;

  // The script hides the notice about the last attempt when the next one starts.
  const problem =
    seconds > 0
      ? countdownNotice({ seconds, during: text.wait, after: prompt.waitOver }, language)
      : rejection && html`<p class="notice" role="alert" data-passkey="rejected">${icon('alert')}${rejection}</p>`;
  const fields = html`${hiddenField('token', view.token.id)}
    <div class="item">${tokenSummary(view.token, language)}</div>
    ${problem}
    <div class="actions">
      ${options && passkeyButton({ ceremony: 'get', options, label: text.submit }, language)}
      ${cancelButton(cancel)}
    </div>`;
  const content = html`<h1>${title}</h1>
    ${options && html`<p class="muted">${text.lead}</p>`}
    ${form(view, fields)}
    ${chooserLink(view.chooserUrl, language)}`;

  return layout(frame, {
    title: problem ? `${errorPrefix}: ${title}` : title,
    content: card(frame, content),
    ...(options && { script: seconds > 0 ? [PASSKEY_SCRIPT, COUNTDOWN] : PASSKEY_SCRIPT }),
  });
}
