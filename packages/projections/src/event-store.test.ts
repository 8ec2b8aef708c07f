import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DatabaseSync } from '@photostructure/sqlite';
import { DEFAULT_POLICY } from '@stile/assurance';
import { Codec, newId } from '@stile/events';
import { openEmbeddedLog } from '@stile/log';
import { describe, expect, onTestFinished, test } from 'vitest';
import { AssuranceView } from './assurance-view.ts';
import { EventStore } from './event-store.ts';
import { buildPolicyEvents, PolicyVersions } from './policy-version.ts';
import { PolicyView } from './policy-view.ts';

const [ALICE, BOB] = [newId(), newId()];
const GARBAGE = Buffer.from('garbage');
const envelope = () => ({ id: newId(), time: 1, cause: null, traceparent: null });
const accepted = (login) => ({ type: 'AuthnRequestAccepted', ...envelope(), login, sp: 'sp', requestId: '_1' });
const policyAt = (selfAssertedLevel) => ({ ...DEFAULT_POLICY, selfAssertedLevel });

async function open() {
  const folder = mkdtempSync(join(tmpdir(), 'stile-test-'));
  const reports: string[] = [];
  const log = await openEmbeddedLog(folder, (message) => reports.push(message));
  onTestFinished(async () => {
    await log.close();
    rmSync(folder, { recursive: true });
  });
  await log.ensureTopics();
  return { folder, log, reports, eventStore: new EventStore(log, (message) => reports.push(message)) };
}

async function all(batches) {
  const found = [];
  for await (const batch of batches) found.push(...batch);
  return found;
}

test('the log holds the schema of each event that it holds', async () => {
  const { log, eventStore } = await open();
  await eventStore.append([accepted('a')]);
  const [{ value }] = await all(log.read('requests'));
  const schema = (await all(log.read('schemas'))).find(({ key }) => key === value.toString('hex', 2, 10));
  expect(JSON.parse(schema.value).name).toBe('AuthnRequestAccepted');
});

test('an event on the wrong topic or under the wrong key does not count', async () => {
  const { log, eventStore } = await open();
  const value = new Codec().encode(accepted('a'));
  await log.append([
    { topic: 'decisions', key: 'a', value },
    { topic: 'requests', key: 'b', value },
  ]);
  expect(await all(eventStore.read('decisions'))).toMatchObject([{ fault: expect.stringMatching(/not belong/) }]);
  expect(await all(eventStore.read('requests'))).toMatchObject([{ fault: expect.stringMatching(/key/) }]);
});

test('a consumer names an unreadable record, and goes on', async () => {
  const { log, eventStore, reports } = await open();
  await log.append([{ topic: 'requests', key: 'a', value: GARBAGE }]);
  await eventStore.append([accepted('a')]);
  const seen = [];
  await eventStore.consume('requests', 'test', async (event) => void seen.push(event.login));
  await expect.poll(() => seen, { timeout: 20_000 }).toEqual(['a']);
  expect(reports).toEqual([expect.stringMatching(/^Record requests\/0\/\d+ was passed over/)]);
});

describe('the policy', () => {
  test('holds for another reader as soon as it is published', async () => {
    const { eventStore } = await open();
    const [writer, reader] = [await PolicyView.open(eventStore, []), await PolicyView.open(eventStore, [])];
    await expect(reader.current()).rejects.toMatchObject({ code: 'policy-missing' });
    for (const version of [1, 2]) {
      await writer.publish(policyAt(version), version - 1, 'apply');
      expect(await reader.current()).toMatchObject({ version, document: { selfAssertedLevel: version } });
    }
  });

  test('of two rivals one wins, and the other is told', async () => {
    const { eventStore } = await open();
    const view = await PolicyView.open(eventStore, []);
    const won = await Promise.all([1, 2].map((level) => view.publish(policyAt(level), 0, 'apply')));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect((await view.current()).document.selfAssertedLevel).toBe(won.indexOf(true) + 1);
  });

  test('stops at an unreadable record, until a whole policy follows it', async () => {
    const { log, eventStore } = await open();
    const view = await PolicyView.open(eventStore, []);
    await view.publish(policyAt(1), 0, 'apply');
    await log.append([{ topic: 'policy', key: 'x', value: GARBAGE }]);
    expect(await view.head()).toEqual({ version: 1 });
    await expect(view.current()).rejects.toMatchObject({ code: 'policy-unreadable' });
    await view.publish(policyAt(2), 1, 'apply');
    expect((await view.current()).version).toBe(2);
  });

  test('is published above a version whose record was damaged, which another reader still holds', async () => {
    const { folder, eventStore } = await open();
    const running = await PolicyView.open(eventStore, []);
    for (const version of [1, 2]) await running.publish(policyAt(version), version - 1, 'apply');
    const database = new DatabaseSync(join(folder, 'log.sqlite'));
    database.exec('UPDATE policy SET timestamp = 1 WHERE offset = 2');
    database.close();

    const writer = await PolicyView.open(eventStore, []);
    await writer.publish(policyAt(3), (await writer.head()).version, 'apply');
    expect(await running.current()).toMatchObject({ version: 3, document: { selfAssertedLevel: 3 } });
  });

  test('counts only when all its parts are there, however often each came', () => {
    const large = { ...DEFAULT_POLICY, aliases: Array.from({ length: 70_000 }, () => ({ name: newId(), level: 1 })) };
    const parts = buildPolicyEvents(large, 1, 'apply', 0);
    const fold = new PolicyVersions();
    expect(parts.length).toBeGreaterThan(1);
    for (const part of [parts[0], ...parts.slice(0, -1)]) expect(fold.add(part)).toBeUndefined();
    expect(JSON.stringify(fold.add(parts.at(-1)).document)).toBe(JSON.stringify(large));
  });

  test('keeps its rules version through a refresh and a push', () => {
    const fold = new PolicyVersions();
    const versions = ['apply', 'refresh', 'push', 'apply'].map(
      (trigger, n) => fold.add(buildPolicyEvents(DEFAULT_POLICY, n + 1, trigger, 0)[0]).rulesVersion,
    );
    expect(versions).toEqual([1, 1, 1, 4]);
  });
});

describe('an unreadable assurance record', () => {
  async function damagedAt(key) {
    const { log, eventStore } = await open();
    await log.append([{ topic: 'assurance', key, value: GARBAGE }]);
    const view = await new AssuranceView(eventStore, []).start();
    await view.catchUp();
    return { eventStore, view };
  }

  test("stops its own subject's step-up", async () => {
    const { view } = await damagedAt(ALICE);
    expect([view.user(ALICE), view.user(BOB)?.version]).toEqual([undefined, 0]);
  });

  test("stops everyone's if it names no subject, until the operator lists it", async () => {
    const { eventStore, view } = await damagedAt('?');
    expect(view.user(BOB)).toBeUndefined();
    const lenient = await new AssuranceView(eventStore, view.damage[0].match(/assurance\/\d+\/\d+/)).start();
    await lenient.catchUp();
    expect(lenient.user(BOB)?.version).toBe(0);
  });
});
