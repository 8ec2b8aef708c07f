import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startRedis } from '../../../test/infra/index.ts';
import { connectRedisStore } from './redis-store.ts';

const manual = readFileSync(new URL('../../../docs/operations/storage.md', import.meta.url), 'utf8');
const documentedUser = /^user (stile .*)$/m.exec(manual)[1].split(' ');
const patiently = (check) => vi.waitFor(check, { timeout: 30_000, interval: 50 });

async function ownRedis() {
  const { url, port, server } = await startRedis({ flags: ['--user', ...documentedUser] });
  const [admin, reports] = [new Redis(url), []];
  const target = { url, prefix: 'stile:', credentials: () => ({ username: 'stile', password: 'PASSWORD' }) };
  const store = await connectRedisStore(target, (message, error) => reports.push({ message, code: error?.code }));
  onTestFinished(async () => {
    admin.disconnect();
    await store.close();
    await server.stop();
  });
  const run = async (...commands: string[]) => {
    for (const [name, ...words] of commands.map((command) => command.split(' '))) await admin.call(name, ...words);
  };
  await store.ping();
  return { store, admin, run, reports, port };
}

async function expectRefusal(store, code: string, cause: RegExp) {
  // Twice, since a replica's refusal makes the client connect again.
  for (const _ping of [1, 2]) {
    await expect(store.ping()).rejects.toMatchObject({ code, message: expect.stringMatching(cause) });
  }
}

test.each([
  ['CONFIG SET maxmemory 1', 'sessions-full', /OOM.* It is full/, 'CONFIG SET maxmemory 0'],
  [
    'CONFIG SET min-replicas-to-write 1',
    'sessions-writes-refused',
    /NOREPLICAS.* min-replicas-to-write/,
    'CONFIG SET min-replicas-to-write 0',
  ],
  ['ACL SETUSER stile -hset', 'sessions-access-denied', /Its ACL/, 'ACL SETUSER stile +hset'],
  ['ACL SETUSER stile -set', 'sessions-access-denied', /Its ACL/, 'ACL SETUSER stile +set'],
  ['ACL SETUSER stile resetchannels', 'sessions-access-denied', /Its ACL/, 'ACL SETUSER stile &stile:*'],
])('after %s a ping gives %s, until that is undone', async (fault, code, cause, remedy) => {
  const { store, run, admin } = await ownRedis();
  await run(fault);
  await expectRefusal(store, code, cause);
  await run(remedy);
  await store.ping();
  expect(await admin.dbsize()).toBe(0);
});

test.each(['yes', 'no'])('a replica with replica-read-only %s is named, until it is promoted', async (readOnly) => {
  const [{ store, run }, primary] = await Promise.all([ownRedis(), ownRedis()]);
  await run(`CONFIG SET replica-read-only ${readOnly}`, `REPLICAOF 127.0.0.1 ${primary.port}`);
  await expectRefusal(store, 'sessions-replica', /It is a replica/);
  await run('REPLICAOF NO ONE');
  await patiently(() => store.ping());
});

test('a primary that cannot save is named, until its persistence is off', async () => {
  const { store, run, admin } = await ownRedis();
  const [, folder] = (await admin.config('GET', 'dir')) as string[];
  mkdirSync(join(folder, 'dump.rdb'));
  await admin.config('SET', 'save', '3600 1');
  await run('BGSAVE');
  await patiently(() => expectRefusal(store, 'sessions-writes-refused', /MISCONF.* persistence off/));
  await admin.config('SET', 'save', '');
  await store.ping();
});

test("a login's own error keeps one code, and names the cause", async () => {
  const { store, run } = await ownRedis();
  await run('CONFIG SET maxmemory 1');
  await expect(store.create('a', { x: '' }, 1000)).rejects.toMatchObject({
    code: 'sessions-unavailable',
    message: expect.stringContaining('It is full'),
  });
});

test('a policy that evicts is reported once, and so is each loss of keys', async () => {
  const { store, run, reports } = await ownRedis();
  expect(reports).toEqual([]);
  await run('CONFIG SET maxmemory-policy volatile-lru');
  for (const _ping of [1, 2]) await store.ping();
  expect(reports).toEqual([{ code: 'sessions-evicting', message: expect.stringContaining('volatile-lru') }]);

  await store.create('a', { x: '' }, 60_000);
  await run('CONFIG SET maxmemory 1', 'PING', 'CONFIG SET maxmemory 0');
  for (const _ping of [1, 2]) await store.ping();
  expect(reports.slice(1)).toEqual([{ code: 'sessions-evicted', message: expect.stringContaining('dropped 1 of') }]);
});

test('a user who may not ask for INFO still passes', async () => {
  const { store, run } = await ownRedis();
  await run('ACL SETUSER stile -info');
  await expect(store.ping()).resolves.toBeUndefined();
});
