import { formatDate } from './format.ts';
import { type Content, type Html, html, safeUrl } from './html.ts';
import { type IconName, icon } from './icons.ts';
import { MESSAGES } from './messages/index.ts';
import type { Form, Frame, Language, TokenView } from './views.ts';

export function hiddenField(name: string, value: string): Html {
  return html`<input type="hidden" name="${name}" value="${value}">`;
}

/** A form that posts to us, with its CSRF field. */
export function form({ action, csrf, promptId }: Form, content: Html): Html {
  return html`<form class="stack" method="post" action="${safeUrl(action)}">${hiddenField('csrf', csrf)}${promptId && hiddenField('prompt', promptId)}${content}</form>`;
}

/** A form that posts a protocol message to another site. A service may take long, and may refuse a second POST. */
export function messageForm(action: string, fields: Readonly<Record<string, string>>, label: string): Html {
  return html`<form method="post" action="${safeUrl(action)}">
    ${Object.entries(fields).map(([name, value]) => hiddenField(name, value))}
    <button class="button primary" type="submit" data-block-seconds="30">${label}</button>
  </form>`;
}

export function cancelButton(label: string, isPrimary = false): Html {
  return html`<button class="button${isPrimary && ' primary'}" type="submit" name="cancel" value="1" formnovalidate>${label}</button>`;
}

/** Leads to the service without the gateway's help, so it works whatever has become of the login. */
export function serviceLink({ service, serviceUrl, language }: Frame, isPrimary: boolean): Content {
  if (service === undefined || serviceUrl === undefined) return undefined;
  const label = html`<span>${MESSAGES[language].goTo} <bdi>${service}</bdi></span>`;
  return html`<a class="${isPrimary ? 'button primary' : 'centred'}" id="service-link" href="${safeUrl(serviceUrl)}">${label}</a>`;
}

export function badge(name: IconName, tone: 'calm' | 'caution' = 'calm'): Html {
  return html`<span class="badge ${tone}">${icon(name)}</span>`;
}

/** Names and their values. */
export function facts(rows: readonly (readonly [name: Content, value: Content])[]): Html {
  return html`<dl class="facts">${rows.map(([name, value]) => html`<dt>${name}</dt><dd>${value}</dd>`)}</dl>`;
}

/** A token's icon, name and age, to go inside an `item` or a `choice`. `ordinal` numbers tokens that look the same. */
export function tokenSummary(token: TokenView, language: Language, ordinal?: number): Html {
  const { typeName, label, hint, registeredAt, lastUsedAt } = token;
  const text = MESSAGES[language].token;
  const kind = typeName ?? text.other;
  const name = label?.trim();
  const details = [
    name && kind,
    hint,
    registeredAt !== undefined && text.added(formatDate(registeredAt, language)),
    ordinal !== undefined && lastUsedAt !== undefined && text.used(formatDate(lastUsedAt, language)),
  ];
  return html`${badge(token.icon ?? 'key')}
    <span class="item-text">
      <strong class="name" dir="auto">${name || kind}${ordinal !== undefined && ` (${ordinal})`}</strong>
      ${details.map((detail) => detail && html`<span class="muted small">${detail}</span>`)}
    </span>`;
}

export function chooserLink(url: string | undefined, language: Language): Html | undefined {
  if (url === undefined) return undefined;
  return html`<a class="centred" href="${safeUrl(url)}">${MESSAGES[language].prompt.otherToken}</a>`;
}
