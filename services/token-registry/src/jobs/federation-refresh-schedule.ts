import type { Federation } from '@stile/assurance';

const RETRY_MS = 300_000;

export interface Attempt {
  readonly time: number;
  readonly failed: boolean;
}

/** When to fetch an aggregate next, in epoch milliseconds. A process that has not yet tried does so at once. */
export function dueAt(
  { refreshSeconds, edition }: Pick<Federation, 'refreshSeconds' | 'edition'>,
  last: Attempt | undefined,
): number {
  if (refreshSeconds === 0) return Number.POSITIVE_INFINITY;
  if (last === undefined) return 0;
  // Whatever the interval, refresh well before the aggregate expires.
  const halfRemainingValidity = ((edition?.validUntil ?? 0) - last.time) / 2;
  return (
    last.time + Math.min(refreshSeconds * 1000, last.failed ? RETRY_MS : Math.max(halfRemainingValidity, RETRY_MS))
  );
}
