import { type Html, hiddenField, html, PASSKEY_SCRIPT, type Page, passkeyButton } from '@stile/pages';
import type { NameReport, TokenReport } from '@stile/registry';
import { kindText, TEXT } from '@stile/registry';
import {
  actions,
  CODE_ATTRIBUTES,
  field,
  nonceField,
  problemNotice,
  resendForm,
  SMS_CODE_ATTRIBUTES,
  select,
  submit,
  YUBIKEY_ATTRIBUTES,
} from '../../portal/pages/controls.ts';
import { postTo, type Shell, stepPage } from '../../portal/pages/shell.ts';
import { personFacts, personName, tokenRow } from '../../portal/pages/summaries.ts';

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

/** What the user is asked to do. An SMS token takes two steps, so that looking a code up sends no message. */
export type Asking =
  | { readonly step: 'totp' | 'yubikey' | 'send' | 'sms' | 'provider' }
  | { readonly step: 'webauthn'; readonly options: object };

interface Question {
  readonly lead: string;
  readonly action: string;
  readonly fields?: Html;
  readonly button: Html;
}

function questionOf({ frame: { language } }: Shell, { token, problem }: VettingView, asking: Asking): Question {
  const { desk: text, add, outside } = TEXT[language];
  const typed = (lead: string, label: string, attributes: Html): Question => ({
    lead,
    action: 'prove',
    fields: field({ name: 'code', label, isInvalid: problem !== undefined, attributes }),
    button: submit(text.continue),
  });
  switch (asking.step) {
    case 'totp':
      return typed(text.proveCode, add.code, html`${CODE_ATTRIBUTES} autofocus`);
    case 'yubikey':
      return typed(outside.yubikey.deskLead, outside.yubikey.field, YUBIKEY_ATTRIBUTES);
    case 'sms':
      return typed(outside.sms.deskAsk, outside.sms.code, SMS_CODE_ATTRIBUTES);
    case 'send':
      return { lead: outside.sms.deskSend, action: 'send', fields: nonceField(), button: submit(outside.sms.send) };
    case 'provider': {
      const name = kindText(token, language);
      return { lead: outside.provider.deskLead(name), action: 'visit', button: submit(outside.provider.go(name)) };
    }
    case 'webauthn': {
      const button = passkeyButton({ ceremony: 'get', options: asking.options, label: text.usePasskey }, language);
      return { lead: text.provePasskey, action: 'prove', button };
    }
  }
}

export function possessionPage(shell: Shell, view: VettingView, asking: Asking): Page {
  const { problem } = view;
  const { lead, action, fields, button } = questionOf(shell, view, asking);
  const registration = hiddenField('registration', view.registration);
  const content = html`${introduction(shell, view, 1, lead)}
    ${postTo(shell, `/desk/vet/${action}`, html`${registration}${problemNotice(problem)}${fields}${actions(shell, button, '/desk')}`)}
    ${asking.step === 'sms' && resendForm(shell, '/desk/vet/send', registration)}`;
  return stepPage(shell, {
    title: TEXT[shell.frame.language].desk.proveTitle,
    content,
    problem,
    script: asking.step === 'webauthn' ? PASSKEY_SCRIPT : undefined,
    postsElsewhere: asking.step === 'provider',
  });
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
