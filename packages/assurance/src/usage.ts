import type { ProofResult } from './proof.ts';
import { isUnused, markUsed, mergeUsed, type UsedSteps } from './used-steps.ts';
import type { Token } from './view.ts';

// NIST SP 800-63B-4, 3.2.2: growing waits, and no more than 100 failures in a row.
const FREE_FAILURES = 5;
const FIRST_WAIT_MS = 30_000;
const LONGEST_WAIT_MS = 3_600_000;
export const DISABLING_FAILURES = 100;
/** Outlasts a rebalance. After it, the user is asked for a new proof. */
const REDELIVERY_MS = 120_000;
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
 * A usage, with what the registry did to the token since. The registry writes only the token's own stream, so one event
 * unlocks every copy of the usage, wherever it is kept.
 */
export function usageUnder(token: Token, usage: Usage): Usage {
  const { unlocks = 0, counter, earlierCounter } = token;
  // Any other counter is the device's own, and one that falls betrays a clone.
  const countsTime = token.type === 'totp';
  let current = countsTime && !usage.gaps ? { ...usage, gaps: [] } : usage;
  if (unlocks > (usage.unlocks ?? 0)) {
    // The submission goes too: without its failure, its redelivery would read as accepted.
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

/** Whether a proof with this counter is no second use. */
export function isFresh(usage: Usage, counter: number | null): boolean {
  if (usage.counter === null) return true;
  if (counter === null) return false;
  if (counter > usage.counter) return true;
  return counter > (usage.rewoundTo ?? Infinity) && isAhead(usage, counter) && isUnused(usage, counter);
}

export function isDisabled(usage: Usage): boolean {
  return usage.failures >= DISABLING_FAILURES || usage.isUnreadable === true;
}

/** Until when no proof is looked at. */
export function throttledUntil({ failures, lastFailureAt }: Usage): number {
  if (failures < FREE_FAILURES || lastFailureAt === null) return 0;
  return lastFailureAt + Math.min(FIRST_WAIT_MS * 2 ** (failures - FREE_FAILURES), LONGEST_WAIT_MS);
}

/** The front chooses a submission's id, so the id alone earns nothing: the same proof must hold again, and soon. */
function redelivered(usage: Usage, verdict: Verdict, now: number): ProofResult {
  if (usage.failures > 0) return verdict.result === 'wrong' && verdict.wasUsed ? 'replayed' : 'wrong';
  const isSame = verdict.result === 'matched' && verdict.counter === lastAccepted(usage);
  return isSame && Math.abs(now - (usage.lastUsedAt ?? 0)) <= REDELIVERY_MS ? 'accepted' : 'replayed';
}

/** Returns `usage` itself if the submission changes nothing. */
export function recordAttempt(
  usage: Usage,
  submission: string,
  verdict: Verdict,
  now: number,
): { readonly result: ProofResult; readonly usage: Usage } {
  if (usage.submission === submission) return { result: redelivered(usage, verdict, now), usage };
  if (isDisabled(usage)) return { result: 'unusable', usage };
  if (now < throttledUntil(usage)) return { result: 'throttled', usage };

  const next = { ...usage, sequence: usage.sequence + 1, submission };
  switch (verdict.result) {
    // Neither a slip of form nor a second use is a guess, and two logins within one time step are ordinary.
    case 'malformed':
    case 'replayed':
      return { result: verdict.result, usage };
    case 'wrong': {
      const result = verdict.wasUsed ? 'replayed' : 'wrong';
      return { result, usage: { ...next, failures: usage.failures + 1, lastFailureAt: now } };
    }
    case 'matched': {
      const { counter } = verdict;
      if (!isFresh(usage, counter)) return { result: 'replayed', usage };
      const used = counter === null ? usage : markUsed(usage, counter);
      const rewound = usage.gaps && { gaps: used.gaps, rewoundTo: used.counter === counter ? null : counter };
      return {
        result: 'accepted',
        usage: { ...next, failures: 0, counter: used.counter, ...rewound, lastUsedAt: now },
      };
    }
  }
}
