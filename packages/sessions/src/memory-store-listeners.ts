import type { Listener } from './port.ts';

/** The listeners in this process, by record. Both stores wake theirs through this. */
export class Listeners {
  readonly #byRecord = new Map<string, Set<() => void>>();

  listen(id: string): Listener {
    const waits = new Set<() => void>();
    let missed = false;
    let closed = false;
    const wake = (): void => {
      missed = waits.size === 0;
      for (const end of waits) end();
    };
    const wakers = this.#byRecord.get(id) ?? new Set();
    this.#byRecord.set(id, wakers.add(wake));

    return {
      next: (timeoutMs) =>
        new Promise((resolve) => {
          if (missed || closed) {
            missed = false;
            return resolve();
          }
          const end = (): void => {
            clearTimeout(timer);
            waits.delete(end);
            resolve();
          };
          const timer = setTimeout(end, timeoutMs);
          waits.add(end);
        }),
      close: () => {
        if (closed) return;
        closed = true;
        wake();
        wakers.delete(wake);
        if (wakers.size === 0) this.#byRecord.delete(id);
      },
    };
  }

  wake(id: string): void {
    for (const wake of this.#byRecord.get(id) ?? []) wake();
  }

  wakeAll(): void {
    for (const id of this.#byRecord.keys()) this.wake(id);
  }
}
