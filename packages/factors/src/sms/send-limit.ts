import { createHash } from 'node:crypto';
import type { SendRefusal, SwapStore } from '../external/clients.ts';

/** At most `most` sends in any stretch of `withinMs`. */
interface Rule {
  readonly most: number;
  readonly withinMs: number;
}

export interface Budget {
  readonly key: string;
  readonly rules: readonly Rule[];
}

type Send = readonly [at: number, idHash: string];

/** Each failed compare-and-set means that another send was counted, so this many in a row is a flood. */
const MOST_TRIES = 50;
const AFTER_FLOOD_MS = 60_000;
/** The clocks of replicas are assumed to differ by less than this. */
const CLOCK_SKEW_MS = 60_000;

/** The earliest time at which every rule allows one more. */
function freeAt(sends: readonly Send[], rules: readonly Rule[]): number {
  const times = sends.map(([at]) => at).sort((a, b) => b - a);
  return Math.max(...rules.map(({ most, withinMs }) => (times[most - 1] ?? -Infinity) + withinMs));
}

function findRefusal(sends: readonly Send[], { rules }: Budget, idHash: string, now: number): SendRefusal | undefined {
  if (sends.some((send) => send[1] === idHash)) return { result: 'repeated' };
  const until = freeAt(sends, rules);
  return until > now ? { result: 'limited', until } : undefined;
}

function longestWindowMs({ rules }: Budget): number {
  return Math.max(...rules.map(({ withinMs }) => withinMs));
}

/** A send that is dated in the future, by a clock that was ahead, is dated now. Otherwise it would count for too long. */
async function readSends(store: SwapStore, budget: Budget, now: number): Promise<{ stored?: string; sends: Send[] }> {
  const stored = await store.get(budget.key);
  const found: Send[] = JSON.parse(stored ?? '[]');
  if (found.every(([at]) => at <= now + CLOCK_SKEW_MS)) return { stored, sends: found };
  const sends = found.map(([at, idHash]): Send => [Math.min(at, now), idHash]);
  const corrected = JSON.stringify(sends);
  return {
    stored: (await store.swap(budget.key, stored, corrected, longestWindowMs(budget))) ? corrected : stored,
    sends,
  };
}

async function spendOne(
  store: SwapStore,
  budget: Budget,
  idHash: string,
  now: number,
): Promise<SendRefusal | undefined> {
  const keptMs = longestWindowMs(budget);
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const { stored, sends: all } = await readSends(store, budget, now);
    const sends = all.filter(([at]) => at + keptMs > now);
    const refusal = findRefusal(sends, budget, idHash, now);
    if (refusal !== undefined) return refusal;
    if (await store.swap(budget.key, stored, JSON.stringify([...sends, [now, idHash]]), keptMs)) return undefined;
  }
  return { result: 'limited', until: now + AFTER_FLOOD_MS };
}

/** Counts one send against every budget, or says why it is refused. Of concurrent sends with one `id`, one passes. */
export async function spend(
  store: SwapStore,
  budgets: readonly Budget[],
  id: string,
  now: number,
): Promise<SendRefusal | undefined> {
  const idHash = createHash('sha256').update(id).digest('base64url').slice(0, 12);
  // Look first, so that a send which one budget refuses costs the others nothing.
  const look = async (budget: Budget): Promise<SendRefusal | undefined> =>
    findRefusal((await readSends(store, budget, now)).sends, budget, idHash, now);
  const refusal = budgets.length > 1 ? (await Promise.all(budgets.map(look))).find(Boolean) : undefined;
  if (refusal !== undefined) return refusal;
  for (const budget of budgets) {
    const refusal = await spendOne(store, budget, idHash, now);
    if (refusal !== undefined) return refusal;
  }
  return undefined;
}
