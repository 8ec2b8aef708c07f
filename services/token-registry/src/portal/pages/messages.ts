// Pages that show a message and links, and have no form.
import { entry } from '@stile/assurance';
import { badge, card, type Frame, facts, html, layout, type Page } from '@stile/pages';
import type { Failure } from '@stile/registry';
import { TEXT } from '@stile/registry';
import { linkButton } from './controls.ts';
import { type Shell, stepPage } from './shell.ts';

export function confirmPage(
  shell: Shell,
  { login, hasCodes }: { readonly login: string | undefined; readonly hasCodes: boolean },
): Page {
  const { confirm: text, back } = TEXT[shell.frame.language];
  const content = html`<p class="muted">${text.lead}</p>
    <div class="actions">
      ${login && linkButton(shell, login, text.withToken, 'primary')}
      ${hasCodes && linkButton(shell, '/tokens/recover', text.withCode)}
      ${linkButton(shell, '/tokens', back)}
    </div>
    <p class="muted small">${text.lost}</p>`;
  return stepPage(shell, { title: text.title, content });
}

export function loggedOutPage(frame: Frame): Page {
  const { title, lead, again } = TEXT[frame.language].loggedOut;
  const content = html`${badge('check')}<h1>${title}</h1><p class="muted">${lead}</p>${linkButton({ frame }, '/tokens', again)}`;
  return layout(frame, { title, content: card(frame, content) });
}

export function failurePage(frame: Frame, { code, message, reference }: Failure, back: string): Page {
  const { failure: text, back: backText } = TEXT[frame.language];
  const content = html`${badge('alert', 'caution')}
    <h1>${text.title}</h1>
    <p class="muted">${entry(text.reasons, code) ?? text.other}</p>
    ${linkButton({ frame }, back, backText, 'primary')}
    <section class="details stack">
      <h2>${text.details}</h2>
      ${facts([
        [text.code, html`<code>${code}</code>`],
        [text.cause, html`<span lang="en">${message}</span>`],
        [text.reference, html`<code>${reference}</code>`],
      ])}
    </section>`;
  return layout(frame, { title: text.title, content: card(frame, content) });
}
