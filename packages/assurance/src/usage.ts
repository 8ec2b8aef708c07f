// What is kept of a token's use. throttling.ts has the rules that change it.
import { isUnused, markUsed, mergeUsed, type UsedSteps } from './used-steps.ts';
import type { Token } from './view.ts';

/** The TOTP codes that are valid at one moment are at most this many time steps apart. */
const WINDOW_STEPS = 2;

/** What all logins and replicas share about one token. */
export interface Usage extends UsedSteps {
  /** Counts the changes, so that the later of two copies can be told. */
  readonly sequence: number;
  /** Wrong proofs in a row. */
  readonly failures: number;
  readonly lastFailureAt: number | null;
  readonly lastUsedAt: number | null;
  /** The id of the submission that made this change, so that its redelivery changes nothing. */
  readonly submission: string | null;
  /** How often the token had been unlocked when `failures` was counted. */
  readonly unlocks?: number | null;
  /**
   * Set from an unlock until `counter` next rises. Meanwhile, if `counter` lies in the future, an unused time step above
   * this one is accepted. It is 0 at first, and then the last step that was accepted so.
   */
  readonly rewoundTo?: number | null;
  /** Its latest record cannot be read, so it is not known which codes were used or guessed at. */
  readonly isUnreadable?: true;
}

export const UNUSED: Usage = {
  sequence: 0,
  failures: 0,
  lastFailureAt: null,
  counter: null,
  lastUsedAt: null,
  submission: null,
};

/** What a token type makes of a proof, without regard to earlier ones. A null counter means that it keeps none. */
export type Verdict =
  | { readonly result: 'matched'; readonly counter: number | null }
  | { readonly result: 'malformed' | 'replayed' }
  // `wasUsed` marks the last accepted code, after its time. It counts as a guess, but is reported as a second use.
  | { readonly result: 'wrong'; readonly wasUsed?: boolean };

/**
 * Applies the token's unlocks, and the counters that the registry accepted, to a stored usage. The registry writes only
 * the token's own stream, so one event unlocks every copy of the usage, wherever it is kept.
 *
 * Only a counter that `countsTime` is rewound by an unlock. Any other is the device's own, and falls only in a clone.
 */
export function applyTokenEvents(token: Token, usage: Usage, { countsTime = false } = {}): Usage {
  const { unlocks = 0, counter, earlierCounter } = token;
  let current = countsTime && !usage.gaps ? { ...usage, gaps: [] } : usage;
  if (unlocks > (usage.unlocks ?? 0)) {
    // Clear the submission too, or the redelivery of a failed one would be taken for an accepted one.
    const cleared = { failures: 0, lastFailureAt: null, submission: null };
    current = { ...current, ...cleared, unlocks, ...(countsTime && { rewoundTo: 0 }) };
  }
  for (const seen of [earlierCounter, counter]) {
    if (seen !== undefined && isUnused(current, seen))
      current = { ...current, ...markUsed(current, seen, lastAccepted(current)) };
  }
  return current;
}

/** The counter of the last accepted proof. */
export function lastAccepted({ rewoundTo, counter }: Pick<Usage, 'rewoundTo' | 'counter'>): number | null {
  return rewoundTo || counter;
}

/** The later of two copies, with every counter that either has used. Of two equally late ones, `one`. */
export function mergeUsage(one: Usage, other: Usage): Usage {
  const later = one.sequence >= other.sequence ? one : other;
  return { ...later, ...mergeUsed(one, other, lastAccepted(later)) };
}

/** Whether `counter` was accepted under a clock that was ahead of the one under which `step` is valid. */
export function isAhead({ counter, gaps }: UsedSteps, step: number): boolean {
  return Boolean(gaps) && (counter ?? -1) > step + WINDOW_STEPS;
}

/** Whether a proof with this counter is used for the first time. */
export function isFresh(usage: Usage, counter: number | null): boolean {
  if (usage.counter === null) return true;
  if (counter === null) return false;
  if (counter > usage.counter) return true;
  return counter > (usage.rewoundTo ?? Infinity) && isAhead(usage, counter) && isUnused(usage, counter);
}
