import { cancelButton, form, hiddenField, tokenSummary } from '../components.ts';
import { formatWait } from '../format.ts';
import { type Html, html, safeUrl } from '../html.ts';
import { icon } from '../icons.ts';
import { card, layout } from '../layout.ts';
import { MESSAGES } from '../messages/index.ts';
import type { CodePromptView, Frame, Language, Page } from '../views.ts';

// A wait comes first: "try again" is bad advice while no code is looked at.
function complaint({ problem, waitSeconds = 0 }: CodePromptView, language: Language): string | undefined {
  const text = MESSAGES[language].prompt;
  if (waitSeconds > 0 && problem !== 'disabled') return text.wait(formatWait(waitSeconds, language));
  return problem && text.problems[problem];
}

function codeField(label: string, invalid: boolean): Html {
  // No maxlength or pattern: a pasted "123 456" must arrive whole.
  return html`<div class="field">
    <label for="code">${label}</label>
    <input class="code" id="code" name="code" type="text" inputmode="numeric" autocomplete="one-time-code"
      spellcheck="false" required autofocus aria-describedby="${invalid ? 'problem' : 'lead'}"${invalid && html` aria-invalid="true"`}>
  </div>`;
}

export function codePromptPage(frame: Frame, view: CodePromptView): Page {
  const { prompt: text, cancel, errorPrefix } = MESSAGES[frame.language];
  const problem = complaint(view, frame.language);
  const usable = view.problem !== 'disabled';
  const title = usable ? text.title : text.disabledTitle;

  // Enter presses a form's first button, so Verify must come before Cancel.
  const fields = html`${hiddenField('token', view.token.id)}
    <div class="item">${tokenSummary(view.token, frame.language)}</div>
    ${view.aside && html`<div class="aside stack">${view.aside}</div>`}
    ${problem && html`<p class="notice" id="problem" role="alert">${icon('alert')}${problem}</p>`}
    ${usable && codeField(text.field, problem !== undefined)}
    <div class="actions">
      ${usable && html`<button class="button primary" type="submit">${text.submit}</button>`}
      ${cancelButton(cancel)}
    </div>`;
  const content = html`<h1>${title}</h1>
    ${usable && html`<p class="muted" id="lead">${view.token.type === 'totp' ? text.lead : text.leadOther}</p>`}
    ${form(view, fields)}
    ${view.chooserUrl !== undefined && html`<a class="centred" href="${safeUrl(view.chooserUrl)}">${text.otherToken}</a>`}`;

  return layout(frame, {
    title: problem ? `${errorPrefix}: ${title}` : title,
    content: card(frame, content),
    shape: view.aside && 'split',
  });
}
