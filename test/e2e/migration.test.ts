import { copyFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { ATTRIBUTE, Login, ServiceProvider, User } from '../support/index.ts';
import { STEPUP_KEYS, STEPUP_LEVEL, StepupExport, stepupToken } from '../support/stepup-export.ts';
import { SLOW, useFederation } from '../support/suite.ts';
import { Yubico } from '../support/yubico.ts';

const yubico = await Yubico.open();
const wiki = new ServiceProvider('wiki');
const federation = useFederation({ serviceProviders: [], replicas: 1, settings: { yubico: yubico.settings } });
afterAll(() => yubico.close());

test('a running gateway takes over from Stepup, for an SP and an IdP that know only its keys', SLOW, async () => {
  const [user, key] = [new User('no token'), yubico.newKey()];
  const stepup = new StepupExport(join(federation.folder, 'export'), [wiki]);
  stepup.dump([stepupToken(user.subject.toUpperCase(), 'yubikey', key.identifier)]);
  await federation.run(...stepup.command, '--replace-policy');

  const stepupToPeers = {
    ...federation.gateway,
    signingCertificates: [STEPUP_KEYS.signing.certificate],
    requestCertificates: [STEPUP_KEYS.upstream.certificate],
  };
  const begin = async () =>
    Login.begin(
      stepupToPeers,
      wiki,
      await wiki.request(stepupToPeers, { classes: [`${STEPUP_LEVEL}loa2`] }),
      federation.browser(),
    );

  // In a cluster each service has a copy of its keys, and the front must not work with the old subject.key.
  const keys = join(federation.folder, 'keys');
  const copies = federation.servers.filter(({ plan }) => plan.keys !== keys);
  if (copies.length > 0) {
    expect(String((await begin()).page)).toMatch(/^503 /);
    await federation.stop();
    for (const { plan } of copies) {
      for (const name of readdirSync(plan.keys)) copyFileSync(join(keys, name), join(plan.keys, name));
    }
    await federation.start();
  }

  const login = await begin();
  await login.atIdp(user, { attributes: { [ATTRIBUTE.subject]: [user.subject.replace('person', 'Person')] } });
  await login.enterCode(key.touch());
  expect((await login.answer()).classRef).toBe(`${STEPUP_LEVEL}loa3`);
});
