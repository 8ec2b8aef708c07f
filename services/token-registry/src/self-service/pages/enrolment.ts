import { authenticatorQr, type Html, hiddenField, html, PASSKEY_SCRIPT, type Page, passkeyButton } from '@stile/pages';
import { inGroups, LONGEST, TEXT } from '@stile/registry';
import { actions, CODE_ATTRIBUTES, field, problemNotice, submit } from '../../portal/pages/controls.ts';
import { postTo, type Shell, stepPage } from '../../portal/pages/shell.ts';

export interface EnrolmentView {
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

export function totpEnrolmentPage(
  shell: Shell,
  view: EnrolmentView & { readonly uri: string; readonly secret: string },
): Page {
  const text = TEXT[shell.frame.language].add;
  const { problem, uri, secret } = view;
  const fields = html`${problemNotice(problem)}
    ${field({ name: 'code', label: text.code, isInvalid: problem !== undefined, attributes: CODE_ATTRIBUTES })}
    ${labelField(shell, view)}
    ${actions(shell, submit(text.submit), '/tokens')}`;
  const content = html`<p class="muted">${text.scan}</p>
    <div class="centred">${authenticatorQr(uri, text.qr, 4)}</div>
    <details><summary>${text.cannotScan}</summary>
      <div class="details stack">
        <a href="${uri}">${text.openApp}</a>
        <p>${text.typeKey}</p>
        <code class="secret" translate="no">${inGroups(secret, ' ')}</code>
      </div>
    </details>
    ${postTo(shell, '/tokens/new/totp', fields)}`;
  return stepPage(shell, { title: text.totpTitle, content, problem });
}

export function passkeyEnrolmentPage(shell: Shell, view: EnrolmentView & { readonly options: object }): Page {
  const { language } = shell.frame;
  const text = TEXT[language].add;
  const { problem, options } = view;
  const button = passkeyButton({ ceremony: 'create', options, label: text.create }, language);
  const fields = html`${problemNotice(problem)}${labelField(shell, view)}${actions(shell, button, '/tokens')}`;
  const content = html`<p class="muted">${text.passkeyLead}</p>${postTo(shell, '/tokens/new/webauthn', fields)}`;
  return stepPage(shell, { title: text.passkeyTitle, content, problem, script: PASSKEY_SCRIPT });
}
