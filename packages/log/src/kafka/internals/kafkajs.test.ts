import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { afterEach, expect, test, vi } from 'vitest';
import { createCluster, loadKafkaJs, parseNotice } from './kafkajs.ts';

const require = createRequire(import.meta.url);

afterEach(() => vi.useRealTimers());

async function requestQueue(logger = { debug() {} }) {
  await loadKafkaJs();
  vi.useFakeTimers();
  const RequestQueue = require('kafkajs/src/network/requestQueue');
  const queue = new RequestQueue({ requestTimeout: 1000, logger });
  const sendRequest = vi.fn();
  const entry = { correlationId: 1, resolve: vi.fn(), reject: vi.fn() };
  return { queue, sendRequest, push: () => queue.push({ entry, expectResponse: true, sendRequest }) };
}

test('kafkajs is the version whose private files this folder was written for', () => {
  // Before you change it, see whether each patch is still needed, and run the system tests.
  expect(require('kafkajs/package.json').version).toBe('2.2.4');
});

test('a cluster client can be had without a group', async () => {
  const { Kafka } = await loadKafkaJs();
  expect(createCluster(new Kafka({ brokers: [] }))).toMatchObject({
    isolationLevel: 0,
    fetchTopicsOffset: expect.any(Function),
  });
});

test('a partition without a leader does not fail a metadata reply, and an unknown topic does', async () => {
  await loadKafkaJs();
  const { response } = require('kafkajs/src/protocol/requests/metadata').protocol({ version: 6 })({ topics: [] });
  const reply = (topicErrorCode) => ({
    topicMetadata: [{ topicErrorCode, partitionMetadata: [{ partitionErrorCode: 5, leader: -1 }] }],
  });
  expect(await response.parse(reply(0))).toEqual(reply(0));
  await expect(response.parse(reply(3))).rejects.toMatchObject({ type: 'UNKNOWN_TOPIC_OR_PARTITION' });
});

test('kafkajs still logs what Stile listens for', async () => {
  const notices = [];
  const { queue } = await requestQueue({ debug: (message) => notices.push(parseNotice({ log: { message } })) });
  queue.maybeThrottle(1234);
  expect(notices).toEqual([{ kind: 'throttled', ms: 1234 }]);
  const kindsIn = (file) =>
    [...readFileSync(require.resolve(`kafkajs/src/${file}`), 'utf8').matchAll(/logger\.\w+\('(.+?)'/g)].flatMap(
      ([, message]) => parseNotice({ log: { message } })?.kind ?? [],
    );
  expect([kindsIn('cluster'), kindsIn('consumer/consumerGroup')]).toEqual([['no-coordinator'], ['offset-reset']]);
});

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
