import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { signAggregate } from '../support/aggregate.ts';
import { KEYS, LOA1, LOA2, ServiceProvider, until } from '../support/index.ts';
import { Program, STILE } from '../support/processes.ts';
import { expectRefusal, SLOW, useFederation } from '../support/suite.ts';

const wiki = new ServiceProvider('wiki');
const grades = new ServiceProvider('grades');
const late = new ServiceProvider('late');
const HOUR = 3_600_000;
const START = Date.now();

const aggregate = (hours: number, entities: readonly string[]) => signAggregate(START + hours * HOUR, entities);

let offered = aggregate(10, [wiki.metadata, grades.metadata]);
let fetches = 0;
const publisher = createServer((_, response) => {
  fetches++;
  response.end(offered);
}).listen(0, '127.0.0.1');
await once(publisher, 'listening');
afterAll(() => void publisher.close().closeAllConnections());

function policy(refresh: string, minimumLevel = 1) {
  const metadata = `http://127.0.0.1:${(publisher.address() as AddressInfo).port}/aggregate.xml`;
  const certificates = KEYS.next.certificate.toString();
  return {
    federations: [{ name: 'edu', metadata, certificates, refresh, defaults: { minimumLevel } }],
    serviceProviders: [{ entityId: grades.entityId, minimumLevel: 2 }],
  };
}

const stile = useFederation({ serviceProviders: [], policy: policy('off'), users: { vetted: 1 } });
const levelAt = async (sp: ServiceProvider) => (await stile.answer(sp, stile.user('no token'))).classRef;
const isKnown = async (sp: ServiceProvider) => (await stile.begin(sp)).page.location !== undefined;
const triggers = async () => (await stile.events()).flatMap(({ trigger }) => trigger ?? []);

// These tests tell one story, in order.
test("an aggregate's SPs log in, and an adjustment holds", SLOW, async () => {
  expect(await levelAt(wiki)).toBe(LOA1);
  expect((await stile.stepUp(grades, stile.user())).classRef).toBe(LOA2);
  expect(await isKnown(late)).toBe(false);
});

test('a refresh brings a new SP, and no edit that was not applied', SLOW, async () => {
  stile.writePolicy([], policy('off', 2));
  expect(await stile.run('policy', 'refresh')).toContain('No changes');
  offered = aggregate(11, [wiki.metadata, grades.metadata, late.metadata]);
  expect(await stile.run('policy', 'refresh')).toContain(`+ service provider ${late.entityId}`);
  expect(await levelAt(late)).toBe(LOA1);
  expect(await triggers()).toEqual(['apply', 'refresh']);
});

test.each([
  ['refresh', aggregate(12, [wiki.metadata]).replace('/acs', '/other'), /changed after it was signed/],
  ['refresh', aggregate(10, [wiki.metadata, grades.metadata]), /is older than the aggregate in use/],
  ['apply', aggregate(10, [wiki.metadata, grades.metadata]), /is older than the aggregate in use/],
])('%s fails on a bad aggregate, and the last good policy stays: %#', SLOW, async (command, bad, cause) => {
  offered = bad;
  expect(await stile.attempt('policy', command)).toMatchObject({ code: 1, stderr: expect.stringMatching(cause) });
  expect(await levelAt(late)).toBe(LOA1);
});

test('an SP is refused once its own validUntil has passed', SLOW, async () => {
  let end = 0;
  // On a busy machine the SP may expire before it is published. It then gets longer.
  for (let lifetime = 3000, isSkipped = true; isSkipped; lifetime *= 2) {
    end = Date.now() + lifetime;
    const brief = late.metadata.replace(' entityID', ` validUntil="${new Date(end).toISOString()}"$&`);
    offered = aggregate(12, [wiki.metadata, grades.metadata, brief]);
    isSkipped = (await stile.attempt('policy', 'refresh')).stderr.includes('Skipped');
  }
  await until('the SP to expire', () => Date.now() > end, 90_000);
  expectRefusal((await stile.begin(late)).page, /expired at/);
  expect(await levelAt(wiki)).toBe(LOA1);
});

test('the running registry follows the aggregate, and writes only what changes', SLOW, async () => {
  offered = aggregate(13, [wiki.metadata, grades.metadata]);
  stile.writePolicy([], policy('1s'));
  await stile.run('policy', 'apply');
  const registry =
    stile.serversOf('all')[0]?.program ??
    new Program(process.execPath, [STILE, 'serve', 'token-registry', '--config', stile.config]);
  onTestFinished(async () => void (await registry.stop()));
  const before = await triggers();

  offered = '<html>Down for maintenance';
  await until('a failure to be logged', () => registry.output.includes('keeps its last good'), 60_000);
  expect(await levelAt(wiki)).toBe(LOA1);

  offered = aggregate(14, [grades.metadata, late.metadata]);
  await until('the new SP', () => isKnown(late), 60_000);
  await until('the old SP to go', async () => !(await isKnown(wiki)));
  const seen = fetches;
  await until('two more fetches', () => fetches >= seen + 2, 60_000);
  expect(await triggers()).toEqual([...before, 'refresh']);
  expect((await registry.stop()).code).toBe(0);
});
