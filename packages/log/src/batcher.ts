import { setImmediate as nextTurn } from 'node:timers/promises';
import { closedError } from './errors.ts';

interface Call<Item, Result> {
  readonly item: Item;
  readonly resolve: (result: Result) => void;
  readonly reject: (error: unknown) => void;
}

/** Lets concurrent calls travel together. One trip runs at a time, and a call never joins a trip that has begun. */
export class Batcher<Item, Result = void> {
  readonly #travel: (items: readonly Item[]) => Promise<Result>;
  #waiting: Call<Item, Result>[] = [];
  #running: Promise<void> | undefined;
  #closed = false;

  constructor(travel: (items: readonly Item[]) => Promise<Result>) {
    this.#travel = travel;
  }

  add(item: Item): Promise<Result> {
    if (this.#closed) return Promise.reject(closedError());
    return new Promise((resolve, reject) => {
      this.#waiting.push({ item, resolve, reject });
      this.#running ??= this.#run();
    });
  }

  /** Refuses new calls, and finishes those that were made. */
  async close(): Promise<void> {
    this.#closed = true;
    await this.#running;
  }

  async #run(): Promise<void> {
    while (this.#waiting.length > 0) {
      // Requests that arrived in the same turn of the event loop get to join.
      await nextTurn();
      const calls = this.#waiting;
      this.#waiting = [];
      try {
        const result = await this.#travel(calls.map((call) => call.item));
        for (const call of calls) call.resolve(result);
      } catch (error) {
        for (const call of calls) call.reject(error);
      }
    }
    this.#running = undefined;
  }
}
