import { createRequire } from 'node:module';
import { afterEach, expect, test, vi } from 'vitest';
import { loadKafkaJs } from './kafkajs.ts';

afterEach(() => vi.useRealTimers());

async function requestQueue() {
  await loadKafkaJs();
  vi.useFakeTimers();
  const RequestQueue = createRequire(import.meta.url)('kafkajs/src/network/requestQueue');
  const queue = new RequestQueue({ requestTimeout: 1000, logger: { debug() {} } });
  const sendRequest = vi.fn();
  const entry = { correlationId: 1, resolve: vi.fn(), reject: vi.fn() };
  return { queue, sendRequest, push: () => queue.push({ entry, expectResponse: true, sendRequest }) };
}

test('a connection that has had its reply keeps no timer', async () => {
  const { queue, push } = await requestQueue();
  push();
  queue.fulfillRequest({ correlationId: 1, payload: Buffer.alloc(0), size: 0 });
  expect(vi.getTimerCount()).toBe(0);
});

test('a request that a quota holds back is still sent', async () => {
  const { queue, push, sendRequest } = await requestQueue();
  queue.maybeThrottle(500);
  push();
  expect(sendRequest).not.toHaveBeenCalled();
  vi.advanceTimersByTime(500);
  expect([sendRequest.mock.calls.length, vi.getTimerCount()]).toEqual([1, 0]);
});
