import { authenticatorQr, type Html, html, type Language } from '@stile/pages';
import type { TOTP } from 'otpauth';
import { TEXT } from '../messages/index.ts';
import type { DemoUser } from '../users.ts';

/** Enough codes to outlast a login, and the time until the home page reloads. */
const PERIODS = 31;

/** Adds the token to a real authenticator app. */
export function qrCode(app: TOTP, language: Language): Html {
  return authenticatorQr(app.toString(), TEXT[language].phone.qr, 2);
}

// SVG animation keeps the codes current without a script, so the prompt keeps the gateway's real security policy.
function rollingCode(app: TOTP, now: number, which: 'current' | 'next'): Html {
  const elapsed = (now / 1000) % app.period;
  const ahead = which === 'next' ? 1 : 0;
  const frames = Array.from({ length: PERIODS }, (_, period) => {
    const code = app.generate({ timestamp: now + (period + ahead) * app.period * 1000 });
    const begin = (period * app.period - elapsed).toFixed(2);
    return html`<text y="80%" display="none">${code}<set attributeName="display" to="inline" begin="${begin}s" dur="${app.period}s"/></text>`;
  });
  const end = (PERIODS * app.period - elapsed).toFixed(2);
  const dashes = html`<text y="80%" display="none">------<set attributeName="display" to="inline" begin="${end}s"/></text>`;
  return html`<svg class="digits ${which}" width="4.3em" height="1.15em">${frames}${dashes}</svg>`;
}

function countdown({ period }: TOTP, now: number): Html {
  const begin = (-((now / 1000) % period)).toFixed(2);
  return html`<svg class="icon countdown" viewBox="0 0 24 24" width="28" height="28" aria-hidden="true">
    <circle cx="12" cy="12" r="10" stroke-width="3" opacity=".2"/>
    <circle cx="12" cy="12" r="10" stroke-width="3" pathLength="1" stroke-dasharray="1" transform="rotate(-90 12 12)">
      <animate attributeName="stroke-dashoffset" from="0" to="-1" begin="${begin}s" dur="${period}s" repeatCount="${PERIODS}"/>
    </circle>
  </svg>`;
}

/** The current code and the next, which the gateway also accepts. */
export function codes(app: TOTP, language: Language, now: number): Html {
  const text = TEXT[language].phone;
  return html`<div class="readout">
    <div class="item-text"><span class="muted small">${text.current}</span>${rollingCode(app, now, 'current')}</div>
    ${countdown(app, now)}
    <div class="item-text"><span class="muted small">${text.next}</span>${rollingCode(app, now, 'next')}</div>
  </div>`;
}

/** A simulation of the user's phone, beside the gateway's prompt. */
export function authenticatorPanel(user: DemoUser, app: TOTP, language: Language, now: number): Html {
  const text = TEXT[language].phone;
  return html`<h2>${text.title(user.name)}</h2>
    ${codes(app, language, now)}
    <p class="muted small">${text.once}</p>
    <div class="scan">${qrCode(app, language)}<p class="muted small">${text.scan}</p></div>`;
}
