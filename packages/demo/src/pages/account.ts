import { badge, type Html, html, type Language } from '@stile/pages';
import { TEXT } from '../messages/index.ts';
import type { DemoUser } from '../users.ts';

export function accountSummary(user: DemoUser, language: Language): Html {
  return html`${badge('person')}
    <span class="item-text"><strong>${user.name}</strong> <span class="muted small">${TEXT[language].tokens[user.token]}</span></span>`;
}
