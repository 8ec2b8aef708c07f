import { createHash } from 'node:crypto';

/** The part of the session store that a limit needs. */
export interface SwapStore {
  get(key: string): Promise<string | undefined>;
  swap(key: string, expected: string | undefined, next: string, ttlMs: number): Promise<boolean>;
}

/** At most `most` sends in any stretch of `withinMs`. */
export interface Rule {
  readonly most: number;
  readonly withinMs: number;
}

export interface Budget {
  readonly key: string;
  readonly rules: readonly Rule[];
}

export type Held = { readonly result: 'repeated' } | { readonly result: 'limited'; readonly until: number };

type Send = readonly [at: number, mark: string];

/** Every lost race is another send that was counted, so this many in a row is a flood. */
const MOST_TRIES = 50;
const AFTER_FLOOD_MS = 60_000;
/** Replicas' clocks differ by less. */
const CLOCK_SKEW_MS = 60_000;

/** The earliest time at which every rule allows one more. */
function freeAt(sends: readonly Send[], rules: readonly Rule[]): number {
  const times = sends.map(([at]) => at).sort((a, b) => b - a);
  return Math.max(...rules.map(({ most, withinMs }) => (times[most - 1] ?? -Infinity) + withinMs));
}

function heldBy(sends: readonly Send[], { rules }: Budget, mark: string, now: number): Held | undefined {
  if (sends.some((send) => send[1] === mark)) return { result: 'repeated' };
  const until = freeAt(sends, rules);
  return until > now ? { result: 'limited', until } : undefined;
}

function lifetimeOf({ rules }: Budget): number {
  return Math.max(...rules.map(({ withinMs }) => withinMs));
}

/** Sends that were counted under a clock that was ahead count from now on, and not until that time has come. */
async function readSends(store: SwapStore, budget: Budget, now: number): Promise<{ stored?: string; sends: Send[] }> {
  const stored = await store.get(budget.key);
  const found: Send[] = JSON.parse(stored ?? '[]');
  if (found.every(([at]) => at <= now + CLOCK_SKEW_MS)) return { stored, sends: found };
  const sends = found.map(([at, mark]): Send => [Math.min(at, now), mark]);
  const mended = JSON.stringify(sends);
  return { stored: (await store.swap(budget.key, stored, mended, lifetimeOf(budget))) ? mended : stored, sends };
}

async function spendOne(store: SwapStore, budget: Budget, mark: string, now: number): Promise<Held | undefined> {
  const keptMs = lifetimeOf(budget);
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const { stored, sends: all } = await readSends(store, budget, now);
    const sends = all.filter(([at]) => at + keptMs > now);
    const held = heldBy(sends, budget, mark, now);
    if (held !== undefined) return held;
    if (await store.swap(budget.key, stored, JSON.stringify([...sends, [now, mark]]), keptMs)) return undefined;
  }
  return { result: 'limited', until: now + AFTER_FLOOD_MS };
}

/** Counts one send against every budget, or says what holds it back. Of rivals with one `id`, one gets through. */
export async function spend(
  store: SwapStore,
  budgets: readonly Budget[],
  id: string,
  now: number,
): Promise<Held | undefined> {
  const mark = createHash('sha256').update(id).digest('base64url').slice(0, 12);
  // Look first, so that a send which one budget refuses costs the others nothing.
  const look = async (budget: Budget): Promise<Held | undefined> =>
    heldBy((await readSends(store, budget, now)).sends, budget, mark, now);
  const refusal = budgets.length > 1 ? (await Promise.all(budgets.map(look))).find(Boolean) : undefined;
  if (refusal !== undefined) return refusal;
  for (const budget of budgets) {
    const held = await spendOne(store, budget, mark, now);
    if (held !== undefined) return held;
  }
  return undefined;
}
