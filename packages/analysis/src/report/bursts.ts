import { FALLBACK_TOKEN } from '@stile/assurance';
import { compareText, getOrCreate } from '../collections.ts';
import { isoTime } from '../format.ts';
import type { Login } from '../logins/login.ts';

export const BURST_FAILURES = 5;
const BURST_MS = 3_600_000;

export interface Burst {
  readonly tokenId: string;
  readonly subject: string | null;
  readonly institution: string | null;
  /** The start of its worst hour. */
  readonly from: string;
  readonly inHour: number;
  readonly total: number;
}

interface Failures extends Pick<Burst, 'subject' | 'institution'> {
  readonly times: number[];
}

/** Finds the tokens on which someone may have been guessing. It keeps one number for each failed attempt. */
export class Bursts {
  readonly #byToken = new Map<string, Failures>();

  add(login: Login): void {
    for (const { time, inputs } of login.decisions) {
      const { proof } = inputs;
      // A malformed or reused code is not a guess.
      if (proof?.result !== 'wrong' && proof?.result !== 'throttled') continue;
      // The fallback provider is not a token, and its id is the same for everyone.
      if (proof.tokenId === FALLBACK_TOKEN) continue;
      const { subject, institution } = login;
      getOrCreate(this.#byToken, proof.tokenId, (): Failures => ({ subject, institution, times: [] })).times.push(time);
    }
  }

  get found(): Burst[] {
    return [...this.#byToken]
      .filter(([, { times }]) => times.length >= BURST_FAILURES)
      .map(([tokenId, { times, ...whose }]) => ({ tokenId, ...whose, ...worstHour(times), total: times.length }))
      .filter(({ inHour }) => inHour >= BURST_FAILURES)
      .sort((one, other) => other.inHour - one.inHour || compareText(one.tokenId, other.tokenId));
  }
}

function worstHour(times: number[]): Pick<Burst, 'from' | 'inHour'> {
  times.sort((one, other) => one - other);
  let [from, inHour, end] = [0, 0, 0];
  for (const [start, time] of times.entries()) {
    while ((times[end] ?? Infinity) < time + BURST_MS) end++;
    if (end - start > inHour) [from, inHour] = [time, end - start];
  }
  return { from: isoTime(from), inHour };
}
