import { closedError } from './errors.ts';

interface Call<Item, Result> {
  readonly item: Item;
  readonly resolve: (result: Result) => void;
  readonly reject: (error: unknown) => void;
}

/** Under load, flushes start this far apart. A flush costs far more CPU than one more call in it. */
export const FLUSH_INTERVAL_MS = 5;
/** Keep batching for this long after two calls last overlapped. */
export const LOAD_WINDOW_MS = 50;
/** How long a call that nobody waits for may wait for others to join it. */
export const LINGER_MS = 20;

/**
 * Sends concurrent calls as one batch. One flush runs at a time, and a call never joins a flush that has started. Calls
 * that come one after the other are flushed at once, so only load adds a wait.
 */
export class Batcher<Item, Result = void> {
  readonly #send: (items: readonly Item[]) => Promise<Result>;
  #waiting: Call<Item, Result>[] = [];
  /** Whether a call that may not linger is waiting, and whether one is being sent. */
  #urgent = { waiting: false, inFlight: false };
  #flushing: Promise<void> | undefined;
  #cancelFlush: (() => void) | undefined;
  #flushedAt = Number.NEGATIVE_INFINITY;
  #overlappedAt = Number.NEGATIVE_INFINITY;
  #closed = false;

  constructor(send: (items: readonly Item[]) => Promise<Result>) {
    this.#send = send;
  }

  add(item: Item, linger = false): Promise<Result> {
    if (this.#closed) return Promise.reject(closedError());
    return new Promise((resolve, reject) => {
      const isFirst = this.#waiting.push({ item, resolve, reject }) === 1;
      const { waiting, inFlight } = this.#urgent;
      if (!linger) {
        if (waiting || inFlight) this.#overlappedAt = performance.now();
        this.#urgent.waiting = true;
      }
      if (isFirst || (!linger && !waiting)) this.#scheduleFlush();
    });
  }

  /** Refuses new calls, and finishes those that were made. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#flushing;
    if (this.#waiting.length > 0 && !this.#flushing) this.#flush();
    await this.#flushing;
  }

  #scheduleFlush(): void {
    if (this.#flushing || this.#waiting.length === 0) return;
    this.#cancelFlush?.();
    const waitMs = this.#waitMs();
    if (waitMs >= 1) {
      const timer = setTimeout(() => this.#flush(), waitMs);
      this.#cancelFlush = () => clearTimeout(timer);
    } else {
      // Requests that arrived in the same turn of the event loop get to join.
      const turn = setImmediate(() => this.#flush());
      this.#cancelFlush = () => clearImmediate(turn);
    }
  }

  #waitMs(): number {
    if (!this.#urgent.waiting) return LINGER_MS;
    const now = performance.now();
    return now - this.#overlappedAt < LOAD_WINDOW_MS ? Math.round(this.#flushedAt + FLUSH_INTERVAL_MS - now) : 0;
  }

  #flush(): void {
    this.#cancelFlush?.();
    this.#cancelFlush = undefined;
    this.#flushedAt = performance.now();
    this.#urgent = { waiting: false, inFlight: this.#urgent.waiting };
    const calls = this.#waiting;
    this.#waiting = [];
    this.#flushing = this.#sendBatch(calls).then((settle) => {
      // Cleared before the callers resume, so that a caller's next call does not count as overlapping its own last one.
      this.#flushing = undefined;
      this.#urgent.inFlight = false;
      for (const call of calls) settle(call);
      this.#scheduleFlush();
    });
  }

  async #sendBatch(calls: readonly Call<Item, Result>[]): Promise<(call: Call<Item, Result>) => void> {
    try {
      const result = await this.#send(calls.map((call) => call.item));
      return (call) => call.resolve(result);
    } catch (error) {
      return (call) => call.reject(error);
    }
  }
}
