import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { ATTRIBUTE, LOA1_5, LOA2, REFEDS_MFA, SECOND, ServiceProvider } from '../support/index.ts';
import { SLOW, useFederation } from '../support/suite.ts';

const remembering = (name, time) => new ServiceProvider(name, { policy: { rememberSecondFactor: time } });
const [wiki, mail, brief] = [remembering('wiki', '8h'), remembering('mail', '1h'), remembering('brief', '1s')];
const bank = new ServiceProvider('bank');
const serviceProviders = [wiki, mail, brief, bank];
const policy = { institutions: { 'strict.example': { rememberSecondFactor: 'off' } } };
const federation = useFederation({
  baseUrl: 'https://gateway.example.org',
  serviceProviders,
  policy,
  users: { vetted: 16, 'self-asserted': 1 },
});

/** A browser in which a user has just given a second factor. */
async function steppedUp({ sp = wiki, user = federation.user(), ...options } = {}) {
  const browser = federation.browser();
  const answer = await federation.stepUp(sp, user, { browser, classes: [LOA2], ...options });
  expect(answer.status).toBe('Success');
  const again = (at = wiki, more = {}, who = user) => federation.login(at, who, { browser, classes: [LOA2], ...more });
  return { user, browser, again };
}

const kindOf = async (login) => (await login).page.kind;

test('a second factor is remembered for the SPs that allow it, also for a passive request', async () => {
  const { again } = await steppedUp();
  expect((await (await again(wiki)).answer()).classRef).toBe(LOA2);
  expect((await (await again(mail, { passive: true })).answer()).classRef).toBe(LOA2);
  expect(await kindOf(again(bank))).toBe('prompt');
});

test('it is an input of the decision, and gives the AuthnInstant', SLOW, async () => {
  const { again } = await steppedUp();
  const provenBy = Date.now();
  await sleep(1.1 * SECOND);
  const login = await again(wiki, { classes: [REFEDS_MFA] });
  expect((await login.answer()).authnInstant).toBeLessThanOrEqual(provenBy);
  const grant = (await federation.eventsOf(login)).find(({ type }) => type === 'AuthenticationGranted');
  expect(grant).toMatchObject({ basis: 'remembered', inputs: { remembered: { tokenId: grant.tokenId } } });
});

test('it is off by default', async () => {
  const { again } = await steppedUp({ sp: bank });
  expect(await kindOf(again(bank))).toBe('prompt');
});

test('a cancelled prompt or a wrong code leaves nothing to remember', async () => {
  const [user, browser] = [federation.user(), federation.browser()];
  const login = await federation.login(wiki, user, { browser, classes: [LOA2] });
  await (await login.enterCode(user.token.wrongCode())).cancel();
  expect(await kindOf(federation.login(wiki, user, { browser, classes: [LOA2] }))).toBe('prompt');
});

test('it stays in its browser', async () => {
  const { again } = await steppedUp();
  expect(await kindOf(again(wiki, { browser: federation.browser() }))).toBe('prompt');
});

test('it never passes to another user of that browser', async () => {
  const { again } = await steppedUp();
  expect(await kindOf(again(wiki, {}, federation.user()))).toBe('prompt');
  expect((await (await again(wiki, {}, federation.user('no token'))).answer()).status).toBe('Requester/NoAuthnContext');
});

test('an altered cookie is worth nothing', async () => {
  const { again, browser } = await steppedUp();
  for (const cookie of await browser.cookies.store.getAllCookies()) {
    const middle = cookie.value.length >> 1;
    const changed = cookie.value[middle] === 'a' ? 'b' : 'a';
    cookie.value = cookie.value.slice(0, middle) + changed + cookie.value.slice(middle + 1);
  }
  expect(await kindOf(again())).toBe('prompt');
});

test('it yields to ForceAuthn', async () => {
  const { again } = await steppedUp();
  expect(await kindOf(again(wiki, { forceAuthn: true }))).toBe('prompt');
});

test("it yields to the SP's time", async () => {
  const { again } = await steppedUp();
  await sleep(1.1 * SECOND);
  expect(await kindOf(again(brief))).toBe('prompt');
  expect(await kindOf(again(wiki))).toBe('hand-over');
});

test("it yields to the user's institution", async () => {
  const idp = { attributes: { [ATTRIBUTE.institution]: ['strict.example'] } };
  const { again } = await steppedUp({ idp });
  expect(await kindOf(again(wiki, { idp }))).toBe('prompt');
});

test('it gives no more than its token does', async () => {
  const { again } = await steppedUp({ user: federation.user('self-asserted'), classes: [LOA1_5] });
  expect((await (await again(wiki, { classes: [LOA1_5] })).answer()).classRef).toBe(LOA1_5);
  expect((await (await again()).answer()).status).toBe('Requester/NoAuthnContext');
});

test('it yields to revocation', SLOW, async () => {
  const { again, user } = await steppedUp();
  expect(await kindOf(again())).toBe('hand-over');
  await federation.run('tokens', 'revoke', '--subject', user.subject);
  expect((await (await again()).answer()).status).toBe('Requester/NoAuthnContext');
});

test('it yields to a change of policy', SLOW, async () => {
  const { again } = await steppedUp();
  expect(await kindOf(again())).toBe('hand-over');
  federation.writePolicy([new ServiceProvider('wiki'), mail], policy);
  await federation.run('policy', 'apply');
  expect(await kindOf(again())).toBe('prompt');
});
