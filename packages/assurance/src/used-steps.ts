// Which counters of a token may have been used. For TOTP the highest is not enough: after a clock that ran ahead is
// corrected, the time steps below it must work again, and those that were used never.

/** Time steps, both ends included, of which none was used. */
interface Gap {
  readonly from: number;
  readonly to: number;
}

/** Every counter up to `counter` counts as used, unless it is in a gap. Forgetting a gap is therefore always safe. */
export interface UsedSteps {
  /** The highest of any accepted proof. It never falls. */
  readonly counter: number | null;
  /** In rising order. Only a token whose counter is a time step has them. */
  readonly gaps?: readonly Gap[] | null;
}

const MAX_GAPS = 6;

function unused({ counter, gaps }: UsedSteps): readonly Gap[] {
  return [...(gaps ?? []), { from: (counter ?? -1) + 1, to: Infinity }];
}

export function isUnused(used: UsedSteps, step: number): boolean {
  return unused(used).some(({ from, to }) => from <= step && step <= to);
}

/** A corrected clock is most likely to land in a gap that is wide for its distance from the last use. */
function worthKeeping(gaps: readonly Gap[], lastUse: number): readonly Gap[] {
  const worth = ({ from, to }: Gap): number => (to - from + 1) / Math.max(1, lastUse - to, from - lastUse);
  const kept = gaps.toSorted((one, other) => worth(other) - worth(one)).slice(0, MAX_GAPS);
  return gaps.filter((gap) => kept.includes(gap));
}

/** What either of two copies counts as used. */
export function mergeUsed(one: UsedSteps, other: UsedSteps, lastUse: number | null): UsedSteps {
  const counter = (one.counter ?? -1) >= (other.counter ?? -1) ? one.counter : other.counter;
  if (!one.gaps && !other.gaps) return { counter };
  const common = unused(one)
    .flatMap((a) => unused(other).map((b) => ({ from: Math.max(a.from, b.from), to: Math.min(a.to, b.to) })))
    .filter(({ from, to }) => from <= to && to !== Infinity);
  return { counter, gaps: worthKeeping(common, lastUse ?? counter ?? 0) };
}

export function markUsed(used: UsedSteps, step: number, lastUse: number | null = step): UsedSteps {
  return mergeUsed(used, { counter: step, gaps: used.gaps && [{ from: 0, to: step - 1 }] }, lastUse);
}
