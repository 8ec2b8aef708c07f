import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { LOA1, LOA2, SECOND, ServiceProvider, User } from '../support/index.ts';
import { expectRefusal, SLOW, useFederation } from '../support/suite.ts';

const NO_LEVEL = 'Requester/NoAuthnContext';
const wiki = new ServiceProvider('wiki');
const grades = new ServiceProvider('grades', { policy: { minimumLevel: 2 } });
const federation = useFederation({ serviceProviders: [wiki], users: { vetted: 6 } });

test('tokens, revocations, used codes and the policy survive kill -9', SLOW, async () => {
  const [kept, revoked, revokedWhileDown] = [federation.user(), federation.user(), federation.user()];
  const importedWhileDown = new User();
  federation.writePolicy([wiki, grades]);
  await federation.run('policy', 'apply');
  await federation.run('tokens', 'revoke', '--subject', revoked.subject);
  const used = kept.token.nextCode();
  expect((await (await (await federation.login(grades, kept)).enterCode(used)).answer()).classRef).toBe(LOA2);

  await federation.stop('SIGKILL');
  // The log holds a policy, so a start must not publish this file.
  federation.writePolicy([wiki]);
  await federation.importTokens([importedWhileDown]);
  await federation.run('tokens', 'revoke', '--subject', revokedWhileDown.subject);
  await federation.start();

  const login = await federation.login(grades, kept);
  expect((await login.enterCode(used)).page.kind).toBe('prompt');
  expect((await login.stepUp(kept)).classRef).toBe(LOA2);
  expect((await federation.stepUp(grades, importedWhileDown)).classRef).toBe(LOA2);
  expect((await federation.answer(grades, revoked)).status).toBe(NO_LEVEL);
  expect((await federation.answer(grades, revokedWhileDown)).status).toBe(NO_LEVEL);
});

describe('with logins that expire after four seconds', SLOW, () => {
  const LIFE = 4 * SECOND;

  test('SIGTERM ends every process cleanly, and they start again', async () => {
    for (const result of await federation.stop()) expect(result.code, result.stderr).toBe(0);
    federation.write('stile.yaml', `${readFileSync(federation.config, 'utf8')}timing: { session: ${LIFE}ms }\n`);
    await federation.start();
    expect((await federation.answer(wiki, federation.user('no token'))).classRef).toBe(LOA1);
  });

  test('a stale tab leads back to the SP with a failure and its RelayState', async () => {
    const user = federation.user();
    const options = { classes: [LOA2], relayState: '/page?a=1' };
    const atPrompt = await federation.login(wiki, user, options);
    const atIdp = await federation.begin(wiki, options);
    await sleep(LIFE + SECOND);

    await atPrompt.enterCode(user.token.nextCode());
    await atIdp.atIdp(user);
    for (const login of [atPrompt, atIdp]) {
      expectRefusal(login.page, /expired/);
      expect(await login.cancel()).toMatchObject({ status: 'Responder/AuthnFailed', relayState: '/page?a=1' });
    }
  });
});
