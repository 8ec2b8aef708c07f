import { type Html, hiddenField, html, PASSKEY_SCRIPT, type Page, passkeyButton } from '@stile/pages';
import { TEXT } from '../../messages/index.ts';
import type { NameReport, TokenReport } from '../../reports.ts';
import { actions, CODE_ATTRIBUTES, field, problemNotice, select, submit } from './controls.ts';
import { postTo, type Shell, stepPage } from './shell.ts';
import { personFacts, personName, tokenRow } from './summaries.ts';

export const DOCUMENTS = ['passport', 'identity-card', 'driving-licence', 'other'] as const;
/** Enough to know the document again, and too little to misuse. */
export const LONGEST_NUMBER = 6;

export interface VettingView {
  readonly registration: string;
  readonly person: NameReport;
  readonly token: TokenReport;
  readonly problem?: string | undefined;
}

function introduction(
  { frame: { language } }: Shell,
  { person, token }: VettingView,
  step: number,
  lead: string,
): Html {
  return html`<p class="muted">${TEXT[language].desk.step(step)}. ${lead}</p>
    <div class="details stack">
      <strong class="name title" dir="auto">${personName(person, language)}</strong>
      ${personFacts(person, [token.institution], language)}
    </div>
    <div class="item">${tokenRow(token, language)}</div>`;
}

/** With `options`, the token is a passkey. */
export function possessionPage(shell: Shell, view: VettingView & { readonly options: object | undefined }): Page {
  const { language } = shell.frame;
  const { desk: text, add } = TEXT[language];
  const { options, problem } = view;
  const code = field({
    name: 'code',
    label: add.code,
    isInvalid: problem !== undefined,
    attributes: html`${CODE_ATTRIBUTES} autofocus`,
  });
  const button = options
    ? passkeyButton({ ceremony: 'get', options, label: text.usePasskey }, language)
    : submit(text.continue);
  const fields = html`${hiddenField('registration', view.registration)}${problemNotice(problem)}${!options && code}${actions(shell, button, '/desk')}`;
  const content = html`${introduction(shell, view, 1, options ? text.provePasskey : text.proveCode)}${postTo(shell, '/desk/vet/prove', fields)}`;
  return stepPage(shell, { title: text.proveTitle, content, problem, script: options && PASSKEY_SCRIPT });
}

export function identityPage(
  shell: Shell,
  view: VettingView & { readonly proved: string; readonly kind?: string | undefined; readonly number?: string },
): Page {
  const text = TEXT[shell.frame.language].desk;
  const attributes = html`class="mono" maxlength="${LONGEST_NUMBER}" spellcheck="false"`;
  const fields = html`${hiddenField('registration', view.registration)}${hiddenField('proved', view.proved)}
    ${problemNotice(view.problem)}
    ${select(
      'document',
      text.document,
      DOCUMENTS.map((kind) => [kind, text.documents[kind]]),
      view.kind,
    )}
    ${field({ name: 'number', label: text.number, value: view.number, attributes })}
    <label class="tick"><input type="checkbox" name="checked" value="yes" required>${text.checked}</label>
    ${actions(shell, submit(text.activate(view.token.vettedLevel ?? 0)), '/desk')}`;
  const content = html`${introduction(shell, view, 2, text.identityLead)}${postTo(shell, '/desk/vet/confirm', fields)}`;
  return stepPage(shell, { title: text.identityTitle, content, problem: view.problem });
}
