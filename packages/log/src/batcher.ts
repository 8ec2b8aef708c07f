import { closedError } from './errors.ts';

interface Call<Item, Result> {
  readonly item: Item;
  readonly resolve: (result: Result) => void;
  readonly reject: (error: unknown) => void;
}

/** In a crowd, trips begin this far apart. A trip costs far more CPU than one more call on it. */
export const SPACING_MS = 5;
/** So long after two calls last met, it is still a crowd. */
export const CROWD_MS = 50;
export const UNHURRIED_MS = 20;

/**
 * Lets concurrent calls travel together. One trip runs at a time, and a call never joins a trip that has begun. Calls
 * that come one after the other leave at once, so only load adds a wait.
 */
export class Batcher<Item, Result = void> {
  readonly #travel: (items: readonly Item[]) => Promise<Result>;
  #waiting: Call<Item, Result>[] = [];
  /** Whether a hurried call is waiting, and whether one is travelling. */
  #hurried = { waiting: false, travelling: false };
  #trip: Promise<void> | undefined;
  #cancelDeparture: (() => void) | undefined;
  #leftAt = Number.NEGATIVE_INFINITY;
  #metAt = Number.NEGATIVE_INFINITY;
  #closed = false;

  constructor(travel: (items: readonly Item[]) => Promise<Result>) {
    this.#travel = travel;
  }

  add(item: Item, unhurried = false): Promise<Result> {
    if (this.#closed) return Promise.reject(closedError());
    return new Promise((resolve, reject) => {
      const isFirst = this.#waiting.push({ item, resolve, reject }) === 1;
      const { waiting, travelling } = this.#hurried;
      if (!unhurried) {
        if (waiting || travelling) this.#metAt = performance.now();
        this.#hurried.waiting = true;
      }
      if (isFirst || (!unhurried && !waiting)) this.#plan();
    });
  }

  /** Refuses new calls, and finishes those that were made. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#trip;
    if (this.#waiting.length > 0 && !this.#trip) this.#leave();
    await this.#trip;
  }

  #plan(): void {
    if (this.#trip || this.#waiting.length === 0) return;
    this.#cancelDeparture?.();
    const waitMs = this.#waitMs();
    if (waitMs >= 1) {
      const timer = setTimeout(() => this.#leave(), waitMs);
      this.#cancelDeparture = () => clearTimeout(timer);
    } else {
      // Requests that arrived in the same turn of the event loop get to join.
      const turn = setImmediate(() => this.#leave());
      this.#cancelDeparture = () => clearImmediate(turn);
    }
  }

  #waitMs(): number {
    if (!this.#hurried.waiting) return UNHURRIED_MS;
    const now = performance.now();
    return now - this.#metAt < CROWD_MS ? Math.round(this.#leftAt + SPACING_MS - now) : 0;
  }

  #leave(): void {
    this.#cancelDeparture?.();
    this.#cancelDeparture = undefined;
    this.#leftAt = performance.now();
    this.#hurried = { waiting: false, travelling: this.#hurried.waiting };
    const calls = this.#waiting;
    this.#waiting = [];
    this.#trip = this.#carry(calls).then((tell) => {
      // Before the callers hear, so that a caller's next call does not meet its own last one.
      this.#trip = undefined;
      this.#hurried.travelling = false;
      for (const call of calls) tell(call);
      this.#plan();
    });
  }

  async #carry(calls: readonly Call<Item, Result>[]): Promise<(call: Call<Item, Result>) => void> {
    try {
      const result = await this.#travel(calls.map((call) => call.item));
      return (call) => call.resolve(result);
    } catch (error) {
      return (call) => call.reject(error);
    }
  }
}
