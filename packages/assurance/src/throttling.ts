// Throttles guesses at a second factor, and refuses a second use of a proof. loa-decision's usage-store.ts applies
// these rules across replicas.
import type { ProofResult } from './proof.ts';
import { isFresh, lastAccepted, type Usage, type Verdict } from './usage.ts';
import { markUsed } from './used-steps.ts';

// NIST SP 800-63B-4, 3.2.2: growing waits, and no more than 100 failures in a row.
const FREE_FAILURES = 5;
const FIRST_WAIT_MS = 30_000;
const LONGEST_WAIT_MS = 3_600_000;
const DISABLING_FAILURES = 100;
/** How long a redelivered submission keeps its result. It is longer than a Kafka rebalance takes. */
const EVENT_REDELIVERY_MS = 120_000;

export function isDisabled(usage: Usage): boolean {
  return usage.failures >= DISABLING_FAILURES || usage.isUnreadable === true;
}

/** Until this time every attempt is refused unchecked. The wait doubles with each failure. */
export function throttledUntil({ failures, lastFailureAt }: Usage): number {
  if (failures < FREE_FAILURES || lastFailureAt === null) return 0;
  return lastFailureAt + Math.min(FIRST_WAIT_MS * 2 ** (failures - FREE_FAILURES), LONGEST_WAIT_MS);
}

/** The front chooses a submission's id, so a known id is not enough: the same proof must match again, and soon. */
function resultOfRedelivery(usage: Usage, verdict: Verdict, now: number): ProofResult {
  if (usage.failures > 0) return verdict.result === 'wrong' && verdict.wasUsed ? 'replayed' : 'wrong';
  const isSame = verdict.result === 'matched' && verdict.counter === lastAccepted(usage);
  return isSame && Math.abs(now - (usage.lastUsedAt ?? 0)) <= EVENT_REDELIVERY_MS ? 'accepted' : 'replayed';
}

/** The result of one attempt, and the usage after it. Returns the same `usage` object if nothing changes. */
export function recordAttempt(
  usage: Usage,
  submission: string,
  verdict: Verdict,
  now: number,
): { readonly result: ProofResult; readonly usage: Usage } {
  if (usage.submission === submission) return { result: resultOfRedelivery(usage, verdict, now), usage };
  if (isDisabled(usage)) return { result: 'unusable', usage };
  if (now < throttledUntil(usage)) return { result: 'throttled', usage };

  const next = { ...usage, sequence: usage.sequence + 1, submission };
  switch (verdict.result) {
    // Neither counts as a guess: a malformed code cannot match, and two logins within one time step are ordinary.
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
