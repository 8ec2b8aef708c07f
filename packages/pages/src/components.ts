import { formatDate } from './format.ts';
import { type Content, type Html, html, safeUrl } from './html.ts';
import { type IconName, icon } from './icons.ts';
import { MESSAGES } from './messages/index.ts';
import type { Form, Language, TokenView } from './views.ts';

export function hiddenField(name: string, value: string): Html {
  return html`<input type="hidden" name="${name}" value="${value}">`;
}

/** A form that posts to us, with its CSRF field. */
export function form({ action, csrf }: Form, content: Html): Html {
  return html`<form class="stack" method="post" action="${safeUrl(action)}">${hiddenField('csrf', csrf)}${content}</form>`;
}

export function cancelButton(label: string): Html {
  return html`<button class="button" type="submit" name="cancel" value="1" formnovalidate>${label}</button>`;
}

export function badge(name: IconName, tone: 'calm' | 'caution' = 'calm'): Html {
  return html`<span class="badge ${tone}">${icon(name)}</span>`;
}

/** Names and their values. */
export function facts(rows: readonly (readonly [name: Content, value: Content])[]): Html {
  return html`<dl class="facts">${rows.map(([name, value]) => html`<dt>${name}</dt><dd>${value}</dd>`)}</dl>`;
}

export function tokenKind(type: string, language: Language): string {
  const text = MESSAGES[language].token;
  return Object.entries(text.types).find(([known]) => known === type)?.[1] ?? text.other;
}

/** A token's icon, name and age, to go inside an `item` or a `choice`. */
export function tokenSummary({ type, label, registeredAt }: TokenView, language: Language): Html {
  const text = MESSAGES[language].token;
  const kind = tokenKind(type, language);
  const name = label?.trim();
  return html`${badge(type === 'totp' || type === 'sms' ? 'phone' : 'key')}
    <span class="item-text">
      <strong class="name" dir="auto">${name || kind}</strong>
      ${name && html`<span class="muted small">${kind}</span>`}
      <span class="muted small">${text.added(formatDate(registeredAt, language))}</span>
    </span>`;
}
