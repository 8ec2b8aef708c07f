// Limits guesses and changes in the portal. Guesses at a login are throttled in the assurance package's throttling.ts.

import { HttpRefusal } from '@stile/registry';
import type { SessionStore } from '@stile/sessions';

const THROTTLE_WINDOW_MS = 15 * 60_000;

/** Counts an attempt across replicas, and throws if there were `most` already in this quarter of an hour. */
export async function limitAttempts(store: SessionStore, what: string, most: number): Promise<void> {
  const key = `attempts:${what}:${Math.floor(Date.now() / THROTTLE_WINDOW_MS)}`;
  for (;;) {
    const before = await store.get(key);
    const count = Number(before ?? 0);
    if (count >= most) throw new HttpRefusal(429, 'throttled', 'There were too many attempts in a quarter of an hour.');
    if (await store.swap(key, before, String(count + 1), THROTTLE_WINDOW_MS)) return;
  }
}
