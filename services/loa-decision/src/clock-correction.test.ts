import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { newId } from '@stile/events';
import { Sealer } from '@stile/keys';
import { openEmbeddedLog } from '@stile/log';
import { AssuranceView, EventStore } from '@stile/projections';
import { createMemoryStore } from '@stile/sessions';
import { afterAll, describe, expect, test } from 'vitest';
import { UsageStore } from './usage-store.ts';

const [NOW, DAY] = [60_000_000, 2880];
const folder = mkdtempSync(join(tmpdir(), 'stile-test-'));
const log = await openEmbeddedLog(folder, () => {});
await log.ensureTopics();
const [eventStore, sealer] = [new EventStore(log, () => {}), new Sealer(randomBytes(32))];
afterAll(() => log.close().finally(() => rmSync(folder, { recursive: true })));

describe.each([
  ['with one store and view', false],
  ['with an emptied store and a new view for each proof', true],
])('%s', (_name, restarts) => {
  function holding(more = {}) {
    const token = { id: newId(), type: 'totp', unlocks: 0, ...more };
    let [view, store] = [];
    const submit = async (verdict, step, id = newId()) => {
      if (restarts || view === undefined) {
        await view?.stop();
        [view, store] = [await new AssuranceView(eventStore, []).start(), createMemoryStore()];
      }
      await view.catchUp();
      const submission = { id, login: 'login', tokenId: token.id, traceparent: null };
      const usageStore = new UsageStore(store, eventStore, view, sealer);
      return (await usageStore.recordAttempt(submission, { sp: 'sp', requestId: '_1' }, token, verdict, step * 30_000))
        .result;
    };
    const use = async (...steps) => {
      const results = [];
      for (const counter of steps) results.push(await submit({ result: 'matched', counter }, counter));
      return results.join(' ');
    };
    return { submit, use, unlock: () => token.unlocks++ };
  }

  test('an unlock mends a token that was used a day ahead, and no used code works again, then or later', async () => {
    const { use, unlock } = holding();
    expect(await use(NOW, NOW + DAY, NOW + DAY + 10, NOW + 1)).toBe('accepted accepted accepted replayed');
    unlock();
    expect(await use(NOW, NOW + 1, NOW + 1, NOW + 3, NOW + 2)).toBe('replayed accepted replayed accepted replayed');
    expect(await use(NOW + DAY, NOW + DAY + 5, NOW + DAY + 10)).toBe('replayed accepted replayed');
    expect(await use(NOW + DAY + 20, NOW + DAY + 15)).toBe('accepted replayed');
  });

  test('an unlock ends a wait that began in the future', async () => {
    const { submit, use, unlock } = holding();
    for (let failures = 0; failures < 5; failures++) await submit({ result: 'wrong' }, NOW + DAY);
    expect(await use(NOW)).toBe('throttled');
    unlock();
    expect(await use(NOW)).toBe('accepted');
  });

  test('the codes that the registry saw in the future stay used', async () => {
    const { use, unlock } = holding({ earlierCounter: NOW + DAY, counter: NOW + DAY + 10 });
    expect(await use(NOW)).toBe('replayed');
    unlock();
    expect(await use(NOW, NOW + DAY, NOW + DAY + 10)).toBe('accepted replayed replayed');
  });

  test('a redelivery after the mending has its first result', async () => {
    const { submit, use, unlock } = holding();
    await use(NOW + DAY);
    unlock();
    const deliver = () => submit({ result: 'matched', counter: NOW }, NOW, 'one');
    expect([await deliver(), await deliver()]).toEqual(['accepted', 'accepted']);
  });

  test("an unlock never lowers a passkey's counter", async () => {
    const { use, unlock } = holding({ type: 'webauthn' });
    await use(100);
    unlock();
    expect(await use(50)).toBe('replayed');
  });

  test('a record that names no gaps counts every earlier code as used', async () => {
    const id = newId();
    const usage = { sequence: 1, failures: 0, lastFailureAt: null, counter: NOW + DAY, lastUsedAt: 1, unlocks: null };
    const envelope = { id: newId(), time: 1, cause: null, traceparent: null };
    await eventStore.append([{ type: 'TokenUsageRecorded', ...envelope, tokenId: id, ...usage }]);
    expect(await holding({ id, unlocks: 1 }).use(NOW)).toBe('replayed');
  });
});
