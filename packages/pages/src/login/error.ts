import { badge, cancelButton, facts, form, serviceLink } from '../components.ts';
import { type Html, html, safeUrl } from '../html.ts';
import { card, layout } from '../layout.ts';
import { MESSAGES } from '../messages/index.ts';
import type { ErrorView, Frame, Language, Page, Problem } from '../views.ts';

function symbol(problem: Problem): Html {
  // No tick: a finished login may have ended in a refusal.
  if (problem === 'completed') return badge('clock');
  return badge(problem === 'expired' || problem === 'timed-out' ? 'clock' : 'alert', 'caution');
}

function waysOut({ retry, retryUrl, giveUp }: ErrorView, language: Language): Html | undefined {
  const text = MESSAGES[language].error;
  const ways = [
    retry &&
      form(retry, html`<button class="button primary" type="submit" name="retry" value="1">${text.retry}</button>`),
    !retry && retryUrl && html`<a class="button primary" href="${safeUrl(retryUrl)}">${text.retry}</a>`,
    giveUp && form(giveUp, cancelButton(text.giveUp, !retry && !retryUrl)),
  ];
  return ways.some(Boolean) ? html`<div class="actions">${ways}</div>` : undefined;
}

export function errorPage(frame: Frame, view: ErrorView): Page {
  const text = MESSAGES[frame.language].error;
  const { title, what, next } = text.problems[view.problem];
  const time = new Date(view.time).toISOString();
  const ways = waysOut(view, frame.language);
  const content = html`${symbol(view.problem)}
    <h1>${title}</h1>
    <p class="muted">${what}</p>
    <p>${next}</p>
    ${ways}
    ${serviceLink(frame, ways === undefined)}
    <section class="details stack">
      <h2>${text.details}</h2>
      ${facts([
        [text.code, html`<code>${view.cause.code}</code>`],
        [text.message, html`<span lang="en">${view.cause.message}</span>`],
        [text.reference, html`<code>${view.reference}</code>`],
        [text.time, html`<time datetime="${time}">${time.slice(0, 10)} ${time.slice(11, 19)} UTC</time>`],
      ])}
    </section>`;
  return layout(frame, { title, content: card(frame, content) });
}
