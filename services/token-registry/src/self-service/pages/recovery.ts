import { html, type Page } from '@stile/pages';
import { TEXT } from '@stile/registry';
import { actions, field, linkButton, problemNotice, submit } from '../../portal/pages/controls.ts';
import { postTo, type Shell, stepPage } from '../../portal/pages/shell.ts';

export function recoveryCodesPage(shell: Shell, codes: readonly string[]): Page {
  const text = TEXT[shell.frame.language].recovery;
  const content = html`<p class="muted">${text.codesLead}</p>
    <ul class="details recovery-codes" translate="no">${codes.map((code) => html`<li><code>${code}</code></li>`)}</ul>
    ${linkButton(shell, '/tokens', text.saved, 'primary')}`;
  return stepPage(shell, { title: text.codesTitle, content });
}

export function recoverPage(shell: Shell, problem?: string): Page {
  const text = TEXT[shell.frame.language].recovery;
  const attributes = html`class="mono" autocapitalize="characters" spellcheck="false" autofocus`;
  const fields = html`${problemNotice(problem)}
    ${field({ name: 'code', label: text.field, isInvalid: problem !== undefined, attributes })}
    ${actions(shell, submit(text.submit), '/tokens')}`;
  return stepPage(shell, {
    title: text.title,
    problem,
    content: html`<p class="muted">${text.lead}</p>${postTo(shell, '/tokens/recover', fields)}`,
  });
}
