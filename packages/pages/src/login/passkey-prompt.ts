import { cancelButton, chooserLink, form, hiddenField, tokenSummary } from '../components.ts';
import { formatWait } from '../format.ts';
import { html } from '../html.ts';
import { icon } from '../icons.ts';
import { card, layout } from '../layout.ts';
import { MESSAGES } from '../messages/index.ts';
import { PASSKEY_SCRIPT, passkeyButton } from '../passkey.ts';
import type { Frame, Language, Page, PasskeyPromptView } from '../views.ts';

function complaint({ problem, waitSeconds = 0 }: PasskeyPromptView, language: Language): string | undefined {
  const text = MESSAGES[language].passkey;
  if (waitSeconds > 0) return text.wait(formatWait(waitSeconds, language));
  return problem && text.problems[problem];
}

export function passkeyPromptPage(frame: Frame, view: PasskeyPromptView): Page {
  const { language } = frame;
  const { passkey: text, prompt, cancel, errorPrefix } = MESSAGES[language];
  const options = view.problem === 'disabled' ? undefined : view.options;
  const problem = options ? complaint(view, language) : text.problems.disabled;
  const title = options ? text.title : prompt.disabledTitle;

  // The script hides the complaint about the last attempt when the next one starts.
  const fields = html`${hiddenField('token', view.token.id)}
    <div class="item">${tokenSummary(view.token, language)}</div>
    ${problem && html`<p class="notice" role="alert" data-passkey="rejected">${icon('alert')}${problem}</p>`}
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
    ...(options && { script: PASSKEY_SCRIPT }),
  });
}
