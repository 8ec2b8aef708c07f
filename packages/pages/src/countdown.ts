import { inlineScript, type Script } from './headers.ts';
import { type Html, html } from './html.ts';
import { icon } from './icons.ts';
import { MESSAGES } from './messages/index.ts';
import type { Language } from './views.ts';

/** A longer wait is given in minutes. */
const LONGEST_IN_SECONDS = 119;

/** The CSP forbids inline styles, so a wait reaches the stylesheet as one class for each of its binary digits. */
export const WAIT_BITS: readonly number[] = Array.from({ length: 12 }, (_, bit) => 2 ** bit);

export interface Countdown {
  readonly seconds: number;
  /** The sentence, given a phrase like "in 30 seconds". */
  readonly during: (when: string) => string;
  readonly after: string;
}

/** Goes in the layout of a page that has a `countdownNotice`. It reads the clock, since a hidden tab's timers run slow. */
export const COUNTDOWN: Script = inlineScript(html`{
  const text = document.querySelector('[data-wait]');
  const { wait, when, after } = text.dataset;
  const sentence = text.textContent;
  const end = Date.now() + wait * 1000;
  const format = new Intl.RelativeTimeFormat(document.documentElement.lang);
  const timer = setInterval(() => {
    const left = Math.ceil((end - Date.now()) / 1000);
    if (left > 0) {
      const phrase = left > ${LONGEST_IN_SECONDS} ? format.format(Math.ceil(left / 60), 'minute') : format.format(left, 'second');
      text.textContent = sentence.replace(when, phrase);
      return;
    }
    clearInterval(timer);
    text.parentNode.className = 'notice calm';
    text.replaceWith(after);
  }, 250);
}`);

/** Rounded up, so that whoever waits this long has waited enough. */
export function formatWait(seconds: number, language: Language): string {
  const format = new Intl.RelativeTimeFormat(MESSAGES[language].locale);
  return seconds > LONGEST_IN_SECONDS
    ? format.format(Math.ceil(seconds / 60), 'minute')
    : format.format(Math.ceil(seconds), 'second');
}

/** Counts down, and then says that the wait is over. Without scripts, the stylesheet hides it at that moment. */
export function countdownNotice({ seconds: exact, during, after }: Countdown, language: Language): Html {
  const seconds = Math.ceil(exact);
  const when = formatWait(seconds, language);
  const bits = seconds < 2 ** WAIT_BITS.length ? WAIT_BITS.filter((bit) => seconds & bit) : [];
  const classes = bits.length > 0 && ` countdown-notice ${bits.map((bit) => `wait-${bit}`).join(' ')}`;
  // With aria-live off, a screen reader announces the sentence once and not at every tick.
  return html`<p class="notice${classes}" id="problem" role="alert">${icon('clock')}<span aria-live="off" data-wait="${seconds}" data-when="${when}" data-after="${after}">${during(when)}</span></p>`;
}
