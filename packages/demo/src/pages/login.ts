import { card, type Frame, html, icon, layout, type Page } from '@stile/pages';
import { TEXT } from '../messages/index.ts';
import { USERS } from '../users.ts';
import { accountSummary } from './account.ts';

/** The identity provider's login page. It posts the button `user` to its own address. */
export function loginPage(frame: Frame): Page {
  const text = TEXT[frame.language].login;
  const choices = USERS.map(
    (user) =>
      html`<li><button class="choice" type="submit" name="user" value="${user.id}">${accountSummary(user, frame.language)}${icon('next')}</button></li>`,
  );
  const content = html`<h1>${text.title}</h1>
    <p class="muted">${text.lead}</p>
    <form method="post"><ul class="choices">${choices}</ul></form>`;
  return layout(frame, { title: text.title, brand: text.brand, content: card(frame, content) });
}
