import { badge, type Html, html, icon, type Page } from '@stile/pages';
import type { EventReport, TokenReport } from '@stile/registry';
import { kindText, TEXT } from '@stile/registry';
import { linkButton, submit } from '../../portal/pages/controls.ts';
import { buildHref, page, postTo, type Shell } from '../../portal/pages/shell.ts';
import { historyList, tokenRow } from '../../portal/pages/summaries.ts';
import type { Offer } from '../offers.ts';

interface HomeView {
  /** With the revoked ones, which the history names. */
  readonly tokens: readonly TokenReport[];
  readonly offers: readonly Offer[];
  readonly limitReached: number | undefined;
  readonly recovery: { readonly codesLeft: number; readonly canRenew: boolean };
  readonly history: readonly EventReport[];
}

function offerList(shell: Shell, { offers, limitReached }: HomeView): Html {
  const { language } = shell.frame;
  const text = TEXT[language].home;
  if (offers.length === 0) return html`<p class="muted">${text.closed}</p>`;
  if (limitReached !== undefined) return html`<p class="muted">${text.full(limitReached)}</p>`;
  const choices = offers.map(
    (offer) => html`<li><a class="choice" href="${buildHref(shell, offer.path)}">${badge(offer.factor.icon)}
      <span class="item-text"><strong>${kindText(offer, language)}</strong> <span class="muted small">${offer.factor.messages[language].offer}</span></span>
      ${icon('next')}</a></li>`,
  );
  return html`<ul class="choices">${choices}</ul>`;
}

export function homePage(shell: Shell, view: HomeView): Page {
  const { language } = shell.frame;
  const { home: text, nav } = TEXT[language];
  const { codesLeft, canRenew } = view.recovery;
  const rows = view.tokens
    .filter(({ state }) => state !== 'revoked' && state !== 'expired')
    .map(
      (token) =>
        html`<li><a class="choice" href="${buildHref(shell, `/tokens/${token.id}`)}">${tokenRow(token, language)}${icon('next')}</a></li>`,
    );
  const recovery = html`<section class="card stack">
    <h2>${text.recovery}</h2>
    <p class="muted">${text.codesLeft(codesLeft)}</p>
    <div class="row">
      ${codesLeft > 0 && linkButton(shell, '/tokens/recover', text.useCode)}
      ${canRenew && postTo(shell, '/tokens/recovery-codes', submit(text.newCodes, ''))}
    </div>
  </section>`;
  const content = html`<div class="columns">
    <div class="stack">
      <section class="card stack">
        <h1>${nav.tokens}</h1>
        <p class="muted">${rows.length > 0 ? text.lead : text.none}</p>
        ${rows.length > 0 && html`<ul class="choices">${rows}</ul>`}
      </section>
      <section class="card stack"><h2>${text.add}</h2>${offerList(shell, view)}</section>
    </div>
    <div class="stack">
      ${(codesLeft > 0 || canRenew) && recovery}
      <section class="card stack">
        <h2>${text.history}</h2>
        ${view.history.length > 0 ? historyList(view.history, view.tokens, 'owner', language) : html`<p class="muted">${text.noHistory}</p>`}
        <a class="small" href="${buildHref(shell, '/tokens/export')}">${text.download}</a>
      </section>
    </div>
  </div>`;
  return page(shell, { title: nav.tokens, content });
}
