import { isAhead, isFresh, mergeUsed, type Token, type Usage } from '@stile/assurance';
import { type EventOn, newId } from '@stile/events';
import { FACTORS } from '@stile/factors';

function lastValidStep({ type }: Token, now: number): number | undefined {
  return FACTORS.get(type)?.timeSteps?.(now).last;
}

/** Whether the token's present code is refused because it was used while the clocks were ahead. */
export function isBlockedByClock(token: Token, usage: Usage, now: number): boolean {
  const last = lastValidStep(token, now);
  return last !== undefined && isAhead(usage, last) && !isFresh(usage, last) && !isFresh(usage, last + 1);
}

/**
 * Replaces an unreadable record. Any time-based code up to the present ones may have been used, so they all count as used.
 * Other types cannot be replayed: their proof answers a fresh challenge, or an outside service accepts it once.
 */
export function replacementUsage(token: Token, known: Usage, now: number): EventOn<'usage'> {
  const last = lastValidStep(token, now);
  const used = last === undefined ? known : mergeUsed(known, { counter: last }, null);
  return {
    type: 'TokenUsageRecorded',
    id: newId(),
    time: now,
    cause: null,
    traceparent: null,
    tokenId: token.id,
    // Above the lost number too, which Redis or a running replica may still hold.
    sequence: Math.max(known.sequence + 1, now),
    failures: 0,
    lastFailureAt: null,
    counter: used.counter,
    lastUsedAt: known.lastUsedAt,
    unlocks: token.unlocks ?? null,
    gaps: used.gaps ?? null,
    rewoundTo: known.rewoundTo ?? null,
  };
}
