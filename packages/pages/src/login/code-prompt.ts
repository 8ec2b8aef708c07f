import { cancelButton, chooserLink, form, hiddenField, tokenSummary } from '../components.ts';
import { COUNTDOWN, type Countdown, countdownNotice } from '../countdown.ts';
import { type Content, type Html, html } from '../html.ts';
import { icon } from '../icons.ts';
import { card, layout } from '../layout.ts';
import { MESSAGES } from '../messages/index.ts';
import type { CodeInput, CodePromptView, Frame, Page } from '../views.ts';

/** How one token type words and shapes the prompt. */
export interface Variant {
  readonly title: string;
  readonly lead: string;
  readonly problems?: Partial<Record<NonNullable<CodePromptView['problem']>, string>>;
  /** Absent while there is no code to enter. */
  readonly field?: { readonly label: string; readonly kind: CodeInput };
  /** What went wrong besides the proof. */
  readonly trouble?: string;
  /** A wait besides the one after wrong codes. */
  readonly countdown?: Countdown;
  readonly news?: string;
  readonly button?: Content;
}

const INPUTS = {
  digits: html`class="code" inputmode="numeric" autocomplete="one-time-code"`,
  letters: html`class="code letters" autocapitalize="characters" autocomplete="one-time-code"`,
  typedByKey: html`class="code long" autocapitalize="none" autocomplete="off"`,
} as const;

function problemNotice(text: string | undefined): Html | undefined {
  return text === undefined ? undefined : html`<p class="notice" id="problem" role="alert">${icon('alert')}${text}</p>`;
}

function codeField({ label, kind }: NonNullable<Variant['field']>, describedBy: string, invalid: boolean): Html {
  // No maxlength or pattern: a pasted "123 456" must arrive whole.
  return html`<div class="field">
    <label for="code">${label}</label>
    <input id="code" name="code" type="text" ${INPUTS[kind]}
      spellcheck="false" required autofocus aria-describedby="${describedBy}"${invalid && html` aria-invalid="true"`}>
  </div>`;
}

export function codePromptPage(frame: Frame, view: CodePromptView): Page {
  const { prompt } = MESSAGES[frame.language];
  const { title = prompt.title, lead = prompt.lead, field = prompt.field, problems } = view.wording ?? {};
  return promptPage(frame, view, { title, lead, problems, field: { label: field, kind: view.input ?? 'digits' } });
}

export function promptPage(frame: Frame, view: CodePromptView, variant: Variant): Page {
  const { prompt: text, cancel, errorPrefix } = MESSAGES[frame.language];
  const usable = view.problem !== 'disabled';
  const seconds = usable ? (view.waitSeconds ?? 0) : 0;
  // A wait comes first: "try again" is bad advice while no code is checked.
  const rejection =
    seconds > 0 ? undefined : view.problem && (variant.problems?.[view.problem] ?? text.problems[view.problem]);
  const countdown =
    seconds > 0 ? { seconds, during: text.wait, after: text.waitOver } : !rejection && variant.countdown;
  const problem = countdown ? countdownNotice(countdown, frame.language) : problemNotice(rejection ?? variant.trouble);
  const title = usable ? variant.title : text.disabledTitle;
  const field = usable ? variant.field : undefined;

  // Enter presses a form's first button, so Verify must come before the others.
  const fields = html`${hiddenField('token', view.token.id)}
    <div class="item">${tokenSummary(view.token, frame.language)}</div>
    ${view.aside && html`<div class="aside stack">${view.aside}</div>`}
    ${problem}
    ${!problem && variant.news && html`<p class="notice calm" role="status">${icon('check')}${variant.news}</p>`}
    ${field && codeField(field, problem ? 'problem' : 'lead', rejection !== undefined && view.problem !== 'unavailable')}
    <div class="actions">
      ${field && html`<button class="button primary" type="submit">${text.submit}</button>`}
      ${usable && variant.button}
      ${cancelButton(cancel)}
    </div>`;
  const content = html`<h1>${title}</h1>
    ${usable && html`<p class="muted" id="lead">${variant.lead}</p>`}
    ${form(view, fields)}
    ${chooserLink(view.chooserUrl, frame.language)}`;

  return layout(frame, {
    title: problem ? `${errorPrefix}: ${title}` : title,
    content: card(frame, content),
    shape: view.aside && 'split',
    ...(countdown && { script: COUNTDOWN }),
  });
}
