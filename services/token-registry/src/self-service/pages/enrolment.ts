import type { SharedSecret, TypedCodeFactor } from '@stile/factors';
import { authenticatorQr, type Html, hiddenField, html, PASSKEY_SCRIPT, type Page, passkeyButton } from '@stile/pages';
import { inGroups, LONGEST, TEXT } from '@stile/registry';
import { actions, CODE_INPUTS, field, focused, problemNotice, submit } from '../../portal/pages/controls.ts';
import { postTo, type Shell, stepPage } from '../../portal/pages/shell.ts';

export interface EnrolmentView {
  /** Where the form posts to. */
  readonly path: string;
  readonly slot: string;
  readonly label: string;
  readonly problem: string | undefined;
}

export function labelField(
  { frame }: Shell,
  { slot, label: value }: EnrolmentView,
  hint: string = TEXT[frame.language].add.nameHint,
): Html {
  const label = TEXT[frame.language].add.name;
  const attributes = html`maxlength="${LONGEST.label}"`;
  return html`${hiddenField('slot', slot)}${field({ name: 'label', label, hint, value, isOptional: true, attributes })}`;
}

export function sharedSecretPage(
  shell: Shell,
  factor: TypedCodeFactor,
  view: EnrolmentView,
  { uri, key }: SharedSecret,
): Page {
  const text = TEXT[shell.frame.language].add;
  const { enrolment, field: label } = factor.messages[shell.frame.language];
  const { path, problem } = view;
  const fields = html`${problemNotice(problem)}
    ${field({ name: 'code', label, isInvalid: problem !== undefined, attributes: CODE_INPUTS[factor.input] })}
    ${labelField(shell, view, enrolment.nameHint)}
    ${actions(shell, submit(text.submit), '/tokens')}`;
  const content = html`<p class="muted">${enrolment.lead}</p>
    <div class="centred">${authenticatorQr(uri, text.qr, 4)}</div>
    <details><summary>${text.cannotScan}</summary>
      <div class="details stack">
        <a href="${uri}">${text.openApp}</a>
        <p>${text.typeKey}</p>
        <code class="secret" translate="no">${inGroups(key, ' ')}</code>
      </div>
    </details>
    ${postTo(shell, path, fields)}`;
  return stepPage(shell, { title: enrolment.title, content, problem });
}

/** A hardware key types its code and then Enter, so the field for the code has the focus and comes last. */
export function firstCodePage(shell: Shell, factor: TypedCodeFactor, view: EnrolmentView): Page {
  const { language } = shell.frame;
  const { enrolment, field: label, problems } = factor.messages[language];
  const { path, problem } = view;
  const isInvalid = problem !== undefined && problem !== problems.unavailable;
  const fields = html`${problemNotice(problem)}${labelField(shell, view, enrolment.nameHint)}
    ${field({ name: 'code', label, isInvalid, attributes: focused(CODE_INPUTS[factor.input]) })}
    ${actions(shell, submit(TEXT[language].add.submit), '/tokens')}`;
  const content = html`<p class="muted">${enrolment.lead}</p>${postTo(shell, path, fields)}`;
  return stepPage(shell, { title: enrolment.title, content, problem });
}

export function passkeyEnrolmentPage(shell: Shell, view: EnrolmentView, options: object): Page {
  const { language } = shell.frame;
  const text = TEXT[language].add;
  const { path, problem } = view;
  const button = passkeyButton({ ceremony: 'create', options, label: text.create }, language);
  const fields = html`${problemNotice(problem)}${labelField(shell, view)}${actions(shell, button, '/tokens')}`;
  const content = html`<p class="muted">${text.passkeyLead}</p>${postTo(shell, path, fields)}`;
  return stepPage(shell, { title: text.passkeyTitle, content, problem, script: PASSKEY_SCRIPT });
}
