import { type Html, html, icon, type Page } from '@stile/pages';
import type { TokenReport } from '@stile/registry';
import { LONGEST, TEXT } from '@stile/registry';
import { field, linkButton, submit } from '../../portal/pages/controls.ts';
import { page, postTo, type Shell, stepPage } from '../../portal/pages/shell.ts';
import { day, tag, tokenName, tokenRow } from '../../portal/pages/summaries.ts';

/** The ways in which this user can activate a token, or raise its level. */
export interface ActivationOptions {
  readonly desk?: { readonly code: string | undefined };
  /** `login` is set if the user must first log in with that token. */
  readonly token?: { readonly login?: string };
  readonly self?: { readonly level: number };
}

function optionList(shell: Shell, token: TokenReport, { desk, token: byToken, self }: ActivationOptions): Html[] {
  const { language } = shell.frame;
  const { activate: text, level: levelText } = TEXT[language];
  const full = token.vettedLevel ?? 0;
  const act = (action: string, label: string, tone: 'primary' | ''): Html =>
    postTo(shell, `/tokens/${token.id}/${action}`, submit(label, tone));
  const option = (title: string, level: number, how: string, control: Html): Html =>
    html`<li class="way stack"><h3>${title} ${tag(levelText(level), 'good')}</h3><p class="muted">${how}</p>${control}</li>`;
  const atDesk = (code: string | undefined): Html =>
    code && token.codeExpiresAt
      ? option(
          text.desk,
          full,
          text.deskHow(day(token.codeExpiresAt, language)),
          html`<p class="registration" translate="no">${code}</p>`,
        )
      : option(text.desk, full, text.deskAsk, act('request-vetting', text.getCode, ''));
  const control = byToken?.login
    ? linkButton(shell, byToken.login, text.confirmFirst, 'primary')
    : act('activate', text.byToken, 'primary');
  return [
    ...(byToken ? [option(text.token, full, text.tokenHow, control)] : []),
    ...(desk ? [atDesk(desk.code)] : []),
    ...(self ? [option(text.self, self.level, text.selfHow, act('self-assert', text.bySelf, ''))] : []),
  ];
}

export function tokenPage(shell: Shell, token: TokenReport, options: ActivationOptions): Page {
  const { language } = shell.frame;
  const { activate, manage, back } = TEXT[language];
  const offered = optionList(shell, token, options);
  const isPending = token.state === 'registered';
  const title = isPending ? activate.title : tokenName(token, language);
  const name = field({
    name: 'label',
    label: manage.name,
    value: token.label ?? '',
    isOptional: true,
    attributes: html`maxlength="${LONGEST.label}"`,
  });
  const content = html`<div class="columns">
    <section class="card stack">
      <h1 dir="auto">${title}</h1>
      <div class="item">${tokenRow(token, language)}</div>
      ${(token.suspended || token.locked) && html`<p class="notice">${icon('alert')}${activate.blocked}</p>`}
      ${isPending && offered.length === 0 && html`<p class="notice">${icon('alert')}${activate.noWay}</p>`}
      ${offered.length > 0 && html`<h2>${isPending ? activate.choose : activate.raise}</h2><ul class="choices">${offered}</ul>`}
    </section>
    <section class="card stack">
      ${postTo(shell, `/tokens/${token.id}/rename`, html`${name}${submit(manage.rename, '')}`)}
      <hr>
      ${linkButton(shell, `/tokens/${token.id}/revoke`, manage.remove, 'danger')}
      ${linkButton(shell, '/tokens', back)}
    </section>
  </div>`;
  return page(shell, { title, content });
}

export function removalPage(shell: Shell, token: TokenReport, isLast: boolean): Page {
  const { language } = shell.frame;
  const text = TEXT[language].manage;
  const buttons = html`<div class="actions">${submit(text.remove, 'danger')}${linkButton(shell, `/tokens/${token.id}`, text.keep)}</div>`;
  const content = html`<p class="muted">${text.removeLead}</p>
    <div class="item">${tokenRow(token, language)}</div>
    ${isLast && html`<p class="notice">${icon('alert')}${text.removeLast}</p>`}
    ${postTo(shell, `/tokens/${token.id}/revoke`, buttons)}`;
  return stepPage(shell, { title: text.removeTitle, content });
}
