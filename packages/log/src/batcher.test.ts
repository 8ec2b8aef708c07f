import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Batcher, FLUSH_INTERVAL_MS, LINGER_MS, LOAD_WINDOW_MS } from './batcher.ts';

let flushes: string[];
let batcher: Batcher<string>;
beforeEach(() => {
  vi.useFakeTimers();
  flushes = [];
  batcher = new Batcher(async (items) => void flushes.push(items.join('')));
});
afterEach(() => vi.useRealTimers());

async function add(items: string, thenMs: number, linger = false) {
  for (const item of items) void batcher.add(item, linger);
  await vi.advanceTimersByTimeAsync(thenMs);
}

test('calls that come one after the other leave at once', async () => {
  for (const item of 'abc') await add(item, 0);
  expect(flushes).toEqual(['a', 'b', 'c']);
});

test('once calls overlap, flushes are spaced, until the load has passed', async () => {
  await add('ab', 1);
  await add('c', 1);
  await add('d', FLUSH_INTERVAL_MS - 3);
  expect(flushes).toEqual(['ab']);
  await vi.advanceTimersByTimeAsync(LOAD_WINDOW_MS);
  for (const item of 'ef') await add(item, 0);
  expect(flushes).toEqual(['ab', 'cd', 'e', 'f']);
});

test('a lingering call joins the next urgent one, and does not count as load', async () => {
  await add('a', LINGER_MS - 1, true);
  for (const item of 'bc') await add(item, 0);
  expect(flushes).toEqual(['ab', 'c']);
});

test('later lingering calls do not hold up the first', async () => {
  await add('a', LINGER_MS - 1, true);
  await add('b', 1, true);
  expect(flushes).toEqual(['ab']);
});

test('a call does not join a flush that has begun, nor share its failure, and closing finishes it', async () => {
  let fail: (error: Error) => void;
  const slow = new Batcher<string, string>(async ([item]) =>
    item === 'a' ? new Promise((_, reject) => (fail = reject)) : item,
  );
  const first = slow.add('a').catch(String);
  await vi.advanceTimersByTimeAsync(0);
  const second = slow.add('b', true);
  const closed = slow.close();
  fail(new Error('lost'));
  await closed;
  expect([await first, await second, vi.getTimerCount()]).toEqual(['Error: lost', 'b', 0]);
  await expect(slow.add('c')).rejects.toThrow(/closed/);
});
