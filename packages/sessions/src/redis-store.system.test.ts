import { randomUUID } from 'node:crypto';
import { inspect } from 'node:util';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { sharedInfra, startRedis } from '../../../test/infra/index.ts';
import { connectRedisStore } from './redis-store.ts';
import { drain, NEVER_MS, storeContract } from './store.contract.ts';

const patiently = (check) => vi.waitFor(check, { timeout: 30_000, interval: 50 });

async function ownRedis(flags = []) {
  const { url, server } = await startRedis({ flags });
  onTestFinished(() => server.stop());
  return { url, server, address: new URL(url).host };
}

async function open(url, prefix = 'test:') {
  const reports = [];
  const store = await connectRedisStore({ url, prefix }, (...report) => reports.push(report));
  onTestFinished(() => store.close());
  return { store, reports };
}

describe('the contract', () =>
  storeContract(() => {
    const options = { url: sharedInfra().redis, prefix: `${randomUUID()}:` };
    return Promise.all([connectRedisStore(options, console.error), connectRedisStore(options, console.error)]);
  }));

test('two prefixes share nothing', async () => {
  const { store: one } = await open(sharedInfra().redis, `${randomUUID()}:`);
  const { store: other } = await open(sharedInfra().redis, `${randomUUID()}:`);
  await one.create('a', { x: '' }, 60_000);
  await one.swap('a', undefined, 'x', 60_000);
  expect([await other.read('a'), await other.get('a')]).toEqual([undefined, undefined]);
});

test.each([
  ['hangs', (server) => server.freeze(), (server) => server.thaw()],
  ['is killed', (server) => server.kill(), (server) => server.restart()],
])('while Redis %s operations name it and fail, and then they and wake-ups recover', async (_, fail, mend) => {
  const { url, server, address } = await ownRedis();
  const { store } = await open(url);
  const listener = store.listen('a');
  await listener.next(NEVER_MS);

  await fail(server);
  const refused = { name: 'SessionError', message: expect.stringContaining(address) };
  await expect(store.create('b', { x: '' }, NEVER_MS)).rejects.toMatchObject(refused);
  const { store: late, reports } = await open(url);
  await expect(late.ping()).rejects.toMatchObject(refused);
  await patiently(() => expect(reports).toEqual([[expect.stringContaining(address)]]));

  await mend(server);
  await patiently(() => Promise.all([store.ping(), late.ping()]));
  await late.create('a', { x: '' }, NEVER_MS);
  await drain(listener);
  const woken = listener.next(NEVER_MS);
  await late.change('a', { set: { x: 'done' }, wake: true });
  await woken;
  expect(await store.read('a')).toEqual({ x: 'done' });
});

test('a password works, and a wrong one is named but never shown', async () => {
  const { address } = await ownRedis(['--requirepass', 'right@one']);
  await (await open(`redis://:right%40one@${address}`)).store.ping();

  const { store, reports } = await open(`redis://:mistyped@${address}`);
  const error = await store.ping().catch((failure) => failure);
  expect(error.message).toMatch(`${address}: WRONGPASS`);
  expect(inspect([error, reports], { depth: null })).not.toContain('mistyped');
});

test('a full Redis refuses a record, and the error does not show it', async () => {
  const { store } = await open((await ownRedis(['--maxmemory', '1'])).url);
  const error = await store.create('a', { x: 'a secret' }, NEVER_MS).catch((failure) => failure);
  expect(error?.message).toMatch(/OOM/);
  expect(inspect(error, { depth: null })).not.toContain('a secret');
});
