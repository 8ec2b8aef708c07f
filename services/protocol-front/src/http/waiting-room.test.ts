import { setImmediate as nextTurn } from 'node:timers/promises';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { WaitingRoom } from './waiting-room.ts';

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => vi.useRealTimers());

function roomWith(requests) {
  const room = new WaitingRoom(250);
  const started = [];
  for (let number = 0; number < requests; number++) room.join((leave) => started.push({ number, leave }));
  return { room, started };
}

async function turns(count, each = () => {}) {
  for (let turn = 0; turn < count; turn++) await nextTurn(each());
}

test.each([
  [250, 2001, true],
  [249, 600_000, false],
  [900, 2000, false],
])('%d requests that have waited %d ms are too many: %s', (requests, waited, isOverrun) => {
  const { room } = roomWith(requests);
  vi.advanceTimersByTime(waited);
  expect(room.isOverrun).toBe(isOverrun);
});

test('requests start in their order, one a turn', async () => {
  const { started } = roomWith(10);
  await turns(3);
  expect(started.map(({ number }) => number)).toEqual([0, 1, 2]);
});

test('a place is given up once: when its request ends, or when that hangs', async () => {
  const { started } = roomWith(200);
  await turns(100);
  expect(started).toHaveLength(64);
  started[0].leave();
  started[0].leave();
  await turns(10);
  expect(started).toHaveLength(65);
  vi.advanceTimersByTime(1000);
  await turns(100);
  expect(started).toHaveLength(129);
});

test('new connections are accepted first, but do not keep everyone out', async () => {
  const { room, started } = roomWith(10);
  await turns(34, () => room.noteConnection());
  expect(started).toHaveLength(2);
});
