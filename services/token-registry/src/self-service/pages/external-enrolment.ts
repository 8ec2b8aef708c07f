// The pages for adding a phone, or a token at a provider.
import { hiddenField, html, type Page } from '@stile/pages';
import { TEXT } from '@stile/registry';
import {
  actions,
  CODE_INPUTS,
  field,
  focused,
  nonceField,
  problemNotice,
  resendForm,
  submit,
} from '../../portal/pages/controls.ts';
import { postTo, type Shell, stepPage } from '../../portal/pages/shell.ts';
import { type EnrolmentView, labelField } from './enrolment.ts';

export function numberPage(shell: Shell, { path, slot, problem }: EnrolmentView, number: string): Page {
  const text = TEXT[shell.frame.language].sentCode;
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
  const content = html`<p class="muted">${text.lead}</p>${postTo(shell, `${path}/send`, fields)}`;
  return stepPage(shell, { title: text.title, content, problem });
}

export function sentCodePage(shell: Shell, view: EnrolmentView, number: string): Page {
  const { add, sentCode: text } = TEXT[shell.frame.language];
  const { path, slot, problem } = view;
  const fields = html`${problemNotice(problem)}
    ${field({ name: 'code', label: text.code, autocomplete: 'one-time-code', isInvalid: problem !== undefined, attributes: focused(CODE_INPUTS.letters) })}
    ${labelField(shell, view)}
    ${actions(shell, submit(add.submit), `${path}?slot=${slot}&step=number`)}`;
  const content = html`<p class="muted">${text.sentTo(number)}</p>
    ${postTo(shell, path, fields)}
    ${resendForm(shell, `${path}/send`, html`${hiddenField('slot', slot)}${hiddenField('number', number)}`)}`;
  return stepPage(shell, { title: text.codeTitle, content, problem });
}

export function providerEnrolmentPage(shell: Shell, view: EnrolmentView & { readonly name: string }): Page {
  const text = TEXT[shell.frame.language].provider;
  const { name, path, problem } = view;
  const fields = html`${problemNotice(problem)}${labelField(shell, view)}${actions(shell, submit(text.go(name)), '/tokens')}`;
  const content = html`<p class="muted">${text.lead(name)}</p>${postTo(shell, path, fields)}`;
  return stepPage(shell, { title: text.title(name), content, problem, postsElsewhere: true });
}
