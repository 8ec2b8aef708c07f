import { randomBytes } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Sealer } from '@stile/keys';
import { AssuranceView, EventStore } from '@stile/projections';
import { createMemoryStore } from '@stile/sessions';
import { expect, test } from 'vitest';
import { UsageStore } from './usage-store.ts';

const sealer = new Sealer(randomBytes(32));
const matched = (counter) => ({ result: 'matched', counter });

/** Each replica that this makes has a store of its own, as on the two sides of a fail-over. */
function cluster({ compactsAtOnce = false } = {}) {
  const records = [];
  const log = {
    async append(more) {
      await nextTurn();
      for (const record of more.filter(({ topic }) => topic === 'usage'))
        records.push({ ...record, partition: 0, offset: records.length });
    },
    partitions: async () => [],
    async follow(_topics, handle) {
      let seen = 0;
      const catchUp = async () => {
        await nextTurn();
        const unseen = records.slice(seen);
        seen = records.length;
        await handle(compactsAtOnce ? unseen.slice(-1) : unseen);
      };
      return { catchUp, positions: () => [] };
    },
  };
  const eventStore = new EventStore(log, expect.unreachable);
  const replica = async () => {
    const view = await new AssuranceView(eventStore, []).start();
    await view.catchUp();
    const usageStore = new UsageStore(createMemoryStore(), eventStore, view, sealer);
    return async (id, verdict, requestId = '_1') => {
      const submission = { id, login: 'login', tokenId: 'token', traceparent: null };
      return (await usageStore.recordAttempt(submission, { sp: 'sp', requestId }, { id: 'token' }, verdict, 1)).result;
    };
  };
  return { eventStore, replica };
}

test('of two replicas that each win in their own Redis, one accepts the code, also after a redelivery', async () => {
  const { replica } = cluster();
  const [one, other] = [await replica(), await replica()];
  for (const _delivery of [1, 2]) {
    expect(await Promise.all([one('a', matched(7)), other('b', matched(7))])).toEqual(['accepted', 'replayed']);
  }
});

test("a rival's record from the other side of a fail-over revives no code", async () => {
  const { eventStore, replica } = cluster();
  expect(await (await replica())('a', matched(7))).toBe('accepted');
  const usage = { sequence: 2, failures: 2, lastFailureAt: 1, counter: null, lastUsedAt: null, unlocks: null };
  const envelope = { id: 'rival', time: 1, cause: null, traceparent: null };
  await eventStore.append([{ type: 'TokenUsageRecorded', ...envelope, tokenId: 'token', ...usage }]);
  const later = await replica();
  expect([await later('b', matched(7)), await later('c', matched(8))]).toEqual(['replayed', 'accepted']);
});

test('the id of an accepted submission counts again only with the same proof, for the same request', async () => {
  const { replica } = cluster();
  expect(await (await replica())('a', matched(7))).toBe('accepted');
  const recordAttempt = await replica();
  expect(await recordAttempt('a', matched(7))).toBe('accepted');
  expect(await recordAttempt('a', { result: 'malformed' })).toBe('replayed');
  expect(await recordAttempt('a', matched(7), '_2')).toBe('replayed');
});

test('a right code counts although the embedded log has replaced its record by that of a wrong one', async () => {
  const recordAttempt = await cluster({ compactsAtOnce: true }).replica();
  expect(await Promise.all([recordAttempt('a', matched(7)), recordAttempt('b', { result: 'wrong' })])).toEqual([
    'accepted',
    'wrong',
  ]);
});
