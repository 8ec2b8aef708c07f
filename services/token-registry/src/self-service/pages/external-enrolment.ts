// The pages for adding a phone, a YubiKey, or a token at a provider.
import { hiddenField, html, type Page } from '@stile/pages';
import { TEXT } from '@stile/registry';
import {
  actions,
  field,
  nonceField,
  problemNotice,
  resendForm,
  SMS_CODE_ATTRIBUTES,
  submit,
  YUBIKEY_ATTRIBUTES,
} from '../../portal/pages/controls.ts';
import { postTo, type Shell, stepPage } from '../../portal/pages/shell.ts';
import { type EnrolmentView, labelField } from './enrolment.ts';

export function smsNumberPage(
  shell: Shell,
  { slot, number, problem }: Omit<EnrolmentView, 'label'> & { readonly number: string },
): Page {
  const text = TEXT[shell.frame.language].outside.sms;
  const input = field({
    name: 'number',
    type: 'tel',
    autocomplete: 'tel',
    label: text.number,
    hint: text.numberHint,
    value: number,
    isInvalid: problem !== undefined,
    attributes: html`autofocus`,
  });
  const fields = html`${hiddenField('slot', slot)}${nonceField()}${problemNotice(problem)}${input}${actions(shell, submit(text.send), '/tokens')}`;
  const content = html`<p class="muted">${text.lead}</p>${postTo(shell, '/tokens/new/sms/send', fields)}`;
  return stepPage(shell, { title: text.title, content, problem });
}

export function smsCodePage(shell: Shell, view: EnrolmentView & { readonly number: string }): Page {
  const { add, outside } = TEXT[shell.frame.language];
  const { sms: text } = outside;
  const { slot, number, problem } = view;
  const fields = html`${problemNotice(problem)}
    ${field({ name: 'code', label: text.code, autocomplete: 'one-time-code', isInvalid: problem !== undefined, attributes: SMS_CODE_ATTRIBUTES })}
    ${labelField(shell, view)}
    ${actions(shell, submit(add.submit), `/tokens/new/sms?slot=${slot}&step=number`)}`;
  const content = html`<p class="muted">${text.sentTo(number)}</p>
    ${postTo(shell, '/tokens/new/sms', fields)}
    ${resendForm(shell, '/tokens/new/sms/send', html`${hiddenField('slot', slot)}${hiddenField('number', number)}`)}`;
  return stepPage(shell, { title: text.codeTitle, content, problem });
}

export function yubikeyEnrolmentPage(shell: Shell, view: EnrolmentView): Page {
  const { add, outside } = TEXT[shell.frame.language];
  const { yubikey: text } = outside;
  const { problem } = view;
  const isInvalid = problem !== undefined && problem !== text.problems.unavailable;
  const fields = html`${problemNotice(problem)}${labelField(shell, view, text.nameHint)}
    ${field({ name: 'code', label: text.field, isInvalid, attributes: YUBIKEY_ATTRIBUTES })}
    ${actions(shell, submit(add.submit), '/tokens')}`;
  const content = html`<p class="muted">${text.lead}</p>${postTo(shell, '/tokens/new/yubikey', fields)}`;
  return stepPage(shell, { title: text.title, content, problem });
}

export function providerEnrolmentPage(
  shell: Shell,
  view: EnrolmentView & { readonly name: string; readonly path: string },
): Page {
  const text = TEXT[shell.frame.language].outside.provider;
  const { name, path, problem } = view;
  const fields = html`${problemNotice(problem)}${labelField(shell, view)}${actions(shell, submit(text.go(name)), '/tokens')}`;
  const content = html`<p class="muted">${text.lead(name)}</p>${postTo(shell, path, fields)}`;
  return stepPage(shell, { title: text.title(name), content, problem, postsElsewhere: true });
}
