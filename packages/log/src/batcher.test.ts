import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Batcher, CROWD_MS, SPACING_MS, UNHURRIED_MS } from './batcher.ts';

let trips: string[];
let batcher: Batcher<string>;
beforeEach(() => {
  vi.useFakeTimers();
  trips = [];
  batcher = new Batcher(async (items) => void trips.push(items.join('')));
});
afterEach(() => vi.useRealTimers());

async function add(items: string, thenMs: number, unhurried = false) {
  for (const item of items) void batcher.add(item, unhurried);
  await vi.advanceTimersByTimeAsync(thenMs);
}

test('calls that come one after the other leave at once', async () => {
  for (const item of 'abc') await add(item, 0);
  expect(trips).toEqual(['a', 'b', 'c']);
});

test('once calls have met, trips are spaced, until the crowd has gone', async () => {
  await add('ab', 1);
  await add('c', 1);
  await add('d', SPACING_MS - 3);
  expect(trips).toEqual(['ab']);
  await vi.advanceTimersByTimeAsync(CROWD_MS);
  for (const item of 'ef') await add(item, 0);
  expect(trips).toEqual(['ab', 'cd', 'e', 'f']);
});

test('an unhurried call goes with the next hurried one, and makes no crowd', async () => {
  await add('a', UNHURRIED_MS - 1, true);
  for (const item of 'bc') await add(item, 0);
  expect(trips).toEqual(['ab', 'c']);
});

test('later unhurried calls do not hold up the first', async () => {
  await add('a', UNHURRIED_MS - 1, true);
  await add('b', 1, true);
  expect(trips).toEqual(['ab']);
});

test('a call does not join a trip that has begun, nor share its failure, and closing finishes it', async () => {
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
