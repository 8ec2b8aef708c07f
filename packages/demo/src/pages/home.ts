import { badge, type Frame, type Html, html, icon, inlineScript, type Language, layout, type Page } from '@stile/pages';
import { LEVELS, type Level } from '../levels.ts';
import { TEXT } from '../messages/index.ts';
import { createAuthenticator, type DemoSecrets } from '../secrets.ts';
import { USERS } from '../users.ts';
import { accountSummary } from './account.ts';
import { codes, qrCode } from './authenticator.ts';
import { STYLESHEET } from './styles.ts';

// The page holds codes for 15 minutes, so it reloads after 10. The codes' animation stands still while a computer
// sleeps, so it also reloads when the two clocks have drifted apart.
const RELOAD = inlineScript(html`{
  const skew = () => Date.now() - performance.now();
  const first = skew();
  setTimeout(() => location.reload(), 600000);
  setInterval(() => Math.abs(skew() - first) > 5000 && location.reload(), 1000);
}`);

function levelChoice(level: Level, language: Language): Html {
  const text = TEXT[language];
  return html`<li><a class="choice" href="/login?level=${level}&amp;fresh">
    <span class="badge" aria-hidden="true">${level}</span>
    <span class="item-text"><strong>${text.level(level)}</strong> <span class="muted small">${text.levels[level]}</span></span>
    ${icon('next')}
  </a></li>`;
}

const PORTAL_TOURS = [
  { user: 'noor', to: 'tokens', symbol: 'key' },
  { user: 'sam', to: 'tokens', symbol: 'phone' },
  { user: 'vera', to: 'desk', symbol: 'person' },
] as const;

function portalChoice({ user, to, symbol }: (typeof PORTAL_TOURS)[number], language: Language): Html {
  const { title, what } = TEXT[language].portal[user];
  return html`<li><a class="choice" href="/portal?user=${user}&amp;to=${to}">${badge(symbol)}
    <span class="item-text"><strong>${title}</strong> <span class="muted small">${what}</span></span>
    ${icon('next')}
  </a></li>`;
}

export function homePage(frame: Frame, secrets: DemoSecrets, now: number): Page {
  const { language } = frame;
  const { home: text, portal, brand } = TEXT[language];
  const accounts = USERS.map((user) => {
    const app = createAuthenticator(user, secrets);
    return html`<li>
      <div class="stack"><div class="item">${accountSummary(user, language)}</div>${app && codes(app, language, now)}</div>
      ${app && qrCode(app, language)}
    </li>`;
  });
  const content = html`<div class="intro stack"><h1>${text.title}</h1><p class="muted">${text.lead}</p></div>
    <div class="columns">
      <section class="card stack">
        <h2>${text.pick}</h2>
        <p class="muted small">${text.pickLead}</p>
        <ul class="choices">${LEVELS.map((level) => levelChoice(level, language))}</ul>
      </section>
      <section class="card stack">
        <h2>${text.accounts}</h2>
        <p class="muted small">${text.accountsLead}</p>
        <ul class="accounts stack">${accounts}</ul>
      </section>
    </div>
    <section class="card stack">
      <h2>${portal.title}</h2>
      <p class="muted small">${portal.lead}</p>
      <ul class="choices tours">${PORTAL_TOURS.map((tour) => portalChoice(tour, language))}</ul>
    </section>`;
  return layout(frame, {
    title: text.title,
    brand,
    content,
    shape: 'wide',
    stylesheet: STYLESHEET,
    script: RELOAD,
  });
}
