import { setTimeout as sleep } from 'node:timers/promises';

/** The wait after so many failures in a row: from 50 ms, doubling up to 2 s. */
export function backOffMs(failures: number): number {
  return Math.min(2000, 25 * 2 ** failures);
}

/** At failures 1, 2, 4, 8 and so on, so that an outage does not flood the operator's log. */
export function isWorthReporting(failures: number): boolean {
  return Number.isInteger(Math.log2(failures));
}

/** Sleeps, and ends early without an error when the signal is aborted. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  return sleep(ms, undefined, { signal }).catch(() => undefined);
}

/** Wakes whoever waits now. A waiter checks its condition first, and again afterwards. */
export class Signal {
  #waiters: (() => void)[] = [];

  wait(): Promise<void> {
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  notify(): void {
    if (this.#waiters.length === 0) return;
    const waiters = this.#waiters;
    this.#waiters = [];
    for (const wake of waiters) wake();
  }
}
