import type { TypedCodeFactor } from '@stile/factors';
import { type CodeInput, type Html, hiddenField, html, PASSKEY_SCRIPT, type Page, passkeyButton } from '@stile/pages';
import type { NameReport, TokenReport } from '@stile/registry';
import { kindText, TEXT } from '@stile/registry';
import {
  actions,
  CODE_INPUTS,
  field,
  focused,
  nonceField,
  problemNotice,
  resendForm,
  select,
  submit,
} from '../../portal/pages/controls.ts';
import { postTo, type Shell, stepPage } from '../../portal/pages/shell.ts';
import { personFacts, personName, tokenRow } from '../../portal/pages/summaries.ts';

export const DOCUMENTS = ['passport', 'identity-card', 'driving-licence', 'other'] as const;
/** Enough to recognise the document, and too little to misuse. */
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

/** What the user is asked to do. Sending a code is a step of its own, so that looking up a registration sends none. */
export type PossessionPrompt =
  | { readonly kind: 'typed-code'; readonly factor: TypedCodeFactor }
  | { readonly kind: 'send-code' | 'sent-code' | 'provider' }
  | { readonly kind: 'passkey'; readonly options: object };

interface PossessionForm {
  readonly lead: string;
  readonly action: string;
  readonly fields?: Html;
  readonly button: Html;
}

function buildForm(
  { frame: { language } }: Shell,
  { token, problem }: VettingView,
  prompt: PossessionPrompt,
): PossessionForm {
  const { desk: text, sentCode, provider } = TEXT[language];
  const typed = (lead: string, label: string, input: CodeInput): PossessionForm => ({
    lead,
    action: 'prove',
    fields: field({ name: 'code', label, isInvalid: problem !== undefined, attributes: focused(CODE_INPUTS[input]) }),
    button: submit(text.continue),
  });
  switch (prompt.kind) {
    case 'typed-code': {
      const { messages, input } = prompt.factor;
      return typed(messages[language].vetting, messages[language].field, input);
    }
    case 'sent-code':
      return typed(sentCode.deskAsk, sentCode.code, 'letters');
    case 'send-code':
      return { lead: sentCode.deskSend, action: 'send', fields: nonceField(), button: submit(sentCode.send) };
    case 'provider': {
      const name = kindText(token, language);
      return { lead: provider.deskLead(name), action: 'visit', button: submit(provider.go(name)) };
    }
    case 'passkey': {
      const button = passkeyButton({ ceremony: 'get', options: prompt.options, label: text.usePasskey }, language);
      return { lead: text.provePasskey, action: 'prove', button };
    }
  }
}

export function possessionPage(shell: Shell, view: VettingView, prompt: PossessionPrompt): Page {
  const { problem } = view;
  const { lead, action, fields, button } = buildForm(shell, view, prompt);
  const registration = hiddenField('registration', view.registration);
  const content = html`${introduction(shell, view, 1, lead)}
    ${postTo(shell, `/desk/vet/${action}`, html`${registration}${problemNotice(problem)}${fields}${actions(shell, button, '/desk')}`)}
    ${prompt.kind === 'sent-code' && resendForm(shell, '/desk/vet/send', registration)}`;
  return stepPage(shell, {
    title: TEXT[shell.frame.language].desk.proveTitle,
    content,
    problem,
    script: prompt.kind === 'passkey' ? PASSKEY_SCRIPT : undefined,
    postsElsewhere: prompt.kind === 'provider',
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
