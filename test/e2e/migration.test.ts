import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ATTRIBUTE, Login, ServiceProvider, User } from '../support/index.ts';
import { STEPUP_KEYS, STEPUP_LEVEL, StepupExport, stepupEntry, stepupToken } from '../support/stepup-export.ts';
import { expectRefusal, SLOW, useFederation } from '../support/suite.ts';
import { Yubico } from '../support/yubico.ts';

const PASSWORD = 'only for this test';
const yubico = await Yubico.open();
const [wiki, grades] = [new ServiceProvider('wiki'), new ServiceProvider('grades')];
const [user, key] = [new User('no token'), yubico.newKey()];
const federation = useFederation({
  serviceProviders: [],
  replicas: 1,
  registry: true,
  settings: { yubico: yubico.settings, stepupAccounts: { management: { password: PASSWORD } } },
});
afterAll(() => yubico.close());

/** As SPs and the IdP do, which know only Stepup's keys. */
async function begin(sp: ServiceProvider, classes: readonly string[] = []): Promise<Login> {
  const stepup = {
    ...federation.gateway,
    signingCertificates: [STEPUP_KEYS.signing.certificate],
    requestCertificates: [STEPUP_KEYS.upstream.certificate],
  };
  return Login.begin(stepup, sp, await sp.request(stepup, { classes }), federation.browser());
}

beforeAll(async () => {
  const stepup = new StepupExport(join(federation.folder, 'export'), [wiki]);
  stepup.dump([stepupToken(user.subject.toUpperCase(), 'yubikey', key.identifier)]);
  await federation.run(...stepup.command, '--replace-policy');

  // In a cluster each service has a copy of its keys, and the front must not work with the old subject.key.
  const keys = join(federation.folder, 'keys');
  const copies = federation.servers.filter(({ plan }) => plan.keys !== keys);
  if (copies.length === 0) return;
  expect(String((await begin(wiki)).page)).toMatch(/^503 /);
  await federation.stop();
  for (const { plan } of copies) {
    for (const name of readdirSync(plan.keys)) copyFileSync(join(keys, name), join(plan.keys, name));
  }
  await federation.start();
}, SLOW.timeout);

test('a running gateway takes over from Stepup, for an SP and an IdP that know only its keys', async () => {
  const login = await begin(wiki, [`${STEPUP_LEVEL}loa2`]);
  await login.atIdp(user, { attributes: { [ATTRIBUTE.subject]: [user.subject.replace('person', 'Person')] } });
  await login.enterCode(key.touch());
  expect((await login.answer()).classRef).toBe(`${STEPUP_LEVEL}loa3`);
});

async function push(...entries: readonly object[]): Promise<{ code: number; warnings?: string[]; errors?: string[] }> {
  const reply = await fetch(`${federation.registryUrl.replace('localhost', '127.0.0.1')}/management/configuration`, {
    method: 'POST',
    headers: { authorization: `Basic ${btoa(`management:${PASSWORD}`)}`, 'content-type': 'application/json' },
    body: JSON.stringify({ gateway: { identity_providers: [], service_providers: entries } }),
  });
  return { code: reply.status, ...(await reply.json()) };
}

const isPrompted = async (sp: ServiceProvider): Promise<boolean> =>
  (await (await begin(sp)).atIdp(user)).page.kind === 'prompt';

test('a push holds for the next login, and neither it nor the policy file undoes the other', SLOW, async () => {
  const migrated = readFileSync(join(federation.folder, 'policy.yaml'), 'utf8');
  const applyWikiAt = (level: number) => {
    federation.write('policy.yaml', migrated.replace('minimumLevel: 1', `minimumLevel: ${level}`));
    return federation.attempt('policy', 'apply');
  };
  const both = [stepupEntry(wiki), stepupEntry(grades, 2)];
  expectRefusal((await begin(grades)).page, /sp-unknown/);
  expect(await push(...both)).toMatchObject({ code: 200, status: 'OK' });
  expect([await isPrompted(wiki), await isPrompted(grades)]).toEqual([false, true]);
  expect(await push(...both)).toMatchObject({ code: 200, status: 'OK' });

  // The file knows nothing of grades, and the push nothing of the wiki's new level.
  expect((await applyWikiAt(2)).code).toBe(0);
  expect(await push(...both)).toMatchObject({ code: 200, warnings: [expect.stringMatching(/minimumLevel 2/)] });
  expect([await isPrompted(wiki), await isPrompted(grades)]).toEqual([true, true]);

  expect(await push(stepupEntry(wiki, 3))).toMatchObject({ code: 409, errors: [expect.stringMatching(/policy.yaml/)] });
  expect((await push(stepupEntry(wiki, 2), stepupEntry(grades, 2))).code).toBe(200);
  expect((await push(stepupEntry(wiki, 1), stepupEntry(grades, 2))).code).toBe(200);
  expect(await applyWikiAt(3)).toMatchObject({ code: 1, stderr: expect.stringMatching(/API has set minimumLevel 1/) });
  expect(await isPrompted(wiki)).toBe(false);

  // Of six pushes, the two repeats and the refused one left nothing.
  const published = (await federation.events()).filter(({ type }) => type === 'PolicyPublished');
  expect(published.map(({ trigger }) => trigger)).toEqual(['apply', 'apply', 'push', 'apply', 'push', 'push']);
});
