import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { csv, KEYS, LOA2, LOA3, type Login, ServiceProvider, User } from '../support/index.ts';
import { SmsCarrier } from '../support/sms-carrier.ts';
import { expectRefusal, SLOW, useFederation } from '../support/suite.ts';
import { CANCELLED, TokenProvider } from '../support/token-provider.ts';
import { Yubico } from '../support/yubico.ts';

const [carrier, yubico, tiqr, azure] = await Promise.all([
  SmsCarrier.open(),
  Yubico.open(),
  TokenProvider.open('tiqr'),
  TokenProvider.open('azuremfa'),
]);
const wiki = new ServiceProvider('wiki', { names: { en: 'Staff wiki', nl: 'Personeelswiki' } });
const federation = useFederation({
  serviceProviders: [wiki],
  settings: { sms: { ...carrier.settings, limits: { userPerHour: 3 } }, yubico: yubico.settings },
  policy: { tokenProviders: { tiqr: { ...tiqr.policy(), name: 'tiqr app' }, azuremfa: azure.policy(3) } },
});

let serial = 0;
function holderOf(...types: string[]) {
  const user = new User('no token');
  const [phone, key, account] = [`+3161234${5000 + serial++}`, yubico.newKey(), `account-${user.uid}`];
  const identifierOf = (type: string) => ({ sms: phone, yubikey: key.identifier })[type] ?? account;
  const rows = types.map((type) => [user.subject, user.institution, type, identifierOf(type), 'true']);
  return { user, phone, key, account, rows };
}
const holders = Object.fromEntries(
  Object.entries({ sms: 4, yubikey: 2, tiqr: 1, azuremfa: 1, 'sms yubikey tiqr': 1 }).map(([types, length]) => [
    types,
    Array.from({ length }, () => holderOf(...types.split(' '))),
  ]),
);
const take = (types: string) => holders[types].pop();
const begin = ({ user }, options = {}) => federation.login(wiki, user, { classes: [LOA2], ...options });
const alertOf = ({ page }: Login) => page.all('[role=alert]')[0]?.text;
const choose = (login: Login, text: string) =>
  login.press('token', login.page.all('button[name=token]').find((it) => it.text.includes(text))?.attrs.value);

beforeAll(async () => {
  const rows = Object.values(holders).flatMap((each) => each.flatMap((holder) => holder.rows));
  const list = csv([['subject', 'institution', 'type', 'identifier', 'vetted'], ...rows]);
  await federation.run('tokens', 'import', federation.write('outside.csv', list));
  for (const { plan } of federation.servers) {
    writeFileSync(join(plan.keys, 'provider-azuremfa.key'), KEYS.stranger.privatePem + KEYS.stranger.certificate);
  }
}, SLOW.timeout);
afterEach(() => {
  for (const service of [carrier, yubico]) service.release();
});
afterAll(() => Promise.all([carrier, yubico, tiqr, azure].map((service) => service.close())));

describe('SMS', () => {
  test("the code is sent unasked, names the service in the user's language, and a reload sends no other", async () => {
    const holder = take('sms');
    const browser = Object.assign(federation.browser(), { language: 'nl' });
    const login = await begin(holder, { browser });
    await login.open(login.page.url);
    const code = carrier.lastCode(holder.phone);
    expect(carrier.for(holder.phone)).toEqual([
      expect.objectContaining({ text: expect.stringMatching(/Personeelswiki/) }),
    ]);
    expect(login.page.text).toContain(`Nummer eindigt op ${holder.phone.slice(-4)}`);
    for (const { body } of browser.history) expect(body).not.toMatch(new RegExp(`${code}|${holder.phone.slice(-6)}`));
    await login.enterCode(` ${code.toLowerCase()} `);
    expect((await login.answer()).classRef).toBe(LOA2);
  });

  test('a code holds only in its own login, and guesses are throttled across logins', async () => {
    const holder = take('sms');
    const first = await begin(holder);
    const code = carrier.lastCode(holder.phone);
    const second = await begin(holder);
    for (let guess = 0; guess < 4; guess++) expect(alertOf(await second.enterCode(code))).toMatch(/not right/);
    expect(alertOf(await second.enterCode(code))).toMatch(/Too many wrong codes/);
    expect(alertOf(await first.enterCode(code))).toMatch(/Too many wrong codes/);
  });

  test('resending costs one message a form, and stops at the limit of the user', async () => {
    const holder = take('sms');
    const login = await begin(holder);
    const resend = login.page.fill('resend');
    await Promise.all([login.submit(resend), login.submit(resend)]);
    await login.submit(resend);
    expect(carrier.for(holder.phone)).toHaveLength(2);
    expect(login.page.text).toContain('We sent you another message.');

    await begin(holder);
    const limited = await begin(holder);
    expect(alertOf(limited)).toMatch(/too many codes.* in \d+ minutes/);
    expect(limited.page.has('[name=code]')).toBe(false);
    expect(alertOf(await login.press('resend'))).toMatch(/too many codes/);
    expect(carrier.for(holder.phone)).toHaveLength(3);
    await login.enterCode(/code: (\w{8})/.exec(carrier.for(holder.phone)[0].text)[1]);
    expect((await login.answer()).status).toBe('Success');
  });

  test("a carrier's failure is told, and the user can try again", async () => {
    const holder = take('sms');
    carrier.behaviour = 'error';
    const login = await begin(holder);
    expect(alertOf(login)).toMatch(/could not send the text message/);
    carrier.release();
    await login.open(login.page.url);
    expect(carrier.for(holder.phone)).toEqual([]);
    await login.press('resend');
    await login.enterCode(carrier.lastCode(holder.phone));
    expect((await login.answer()).status).toBe('Success');
  });

  test('with several tokens nothing is sent until SMS is chosen, and another can still be used', async () => {
    const holder = take('sms yubikey tiqr');
    const login = await begin(holder);
    const chooser = login.page.url;
    expect(login.page.text).toMatch(/Text message Number ending in \d{4}/);
    expect(login.page.text).toMatch(/YubiKey Serial number ending in \d{4}/);
    await choose(login, 'YubiKey');
    expect(alertOf(await login.enterCode('x'))).toMatch(/not a code from a YubiKey/);
    expect(carrier.for(holder.phone)).toEqual([]);
    for (const _time of [1, 2]) await choose(await login.open(chooser), 'Text message');
    expect(carrier.for(holder.phone)).toHaveLength(1);
    await tiqr.finish(await choose(await login.open(chooser), 'tiqr app'));
    expect((await login.answer()).classRef).toBe(LOA2);
  });
});

describe('a YubiKey', () => {
  test("must be the user's own, and each OTP counts once", async () => {
    const holder = take('yubikey');
    const login = await begin(holder);
    expect(alertOf(await login.enterCode(yubico.newKey().touch()))).toMatch(/could not confirm/);
    const otp = holder.key.touch();
    expect((await (await login.enterCode(otp)).answer()).classRef).toBe(LOA3);
    expect(alertOf(await (await begin(holder)).enterCode(otp))).toMatch(/already been used/);
  });

  test('an outage is told as such, never grants, and is no wrong guess', async () => {
    const holder = take('yubikey');
    const login = await begin(holder);
    for (const trouble of ['error', 'reset', 'html', 'unsigned', 'wrong-signature', 'other-nonce'] as const) {
      yubico.behaviour = trouble;
      expect(alertOf(await login.enterCode(holder.key.touch())), trouble).toMatch(/is not answering/);
    }
    yubico.release();
    expect((await (await login.enterCode(holder.key.touch())).answer()).classRef).toBe(LOA3);
  });
});

describe('a token provider', () => {
  const holder = holders.tiqr[0];

  test("is asked for the token's identifier, and its answer counts once, in that login and that browser", async () => {
    const login = await begin(holder);
    const issuer = `${federation.baseUrl}/gssp/tiqr/metadata`;
    expect(tiqr.requestOn(login.page)).toMatchObject({ issuer, subject: holder.account });
    const response = await tiqr.response(login.browser, login.page);
    expectRefusal(await federation.browser().submit(response), /other-browser/);
    const elsewhere = { ...response, action: response.action.replace('tiqr', 'azuremfa') };
    expectRefusal(await login.browser.submit(elsewhere), /provider-other-request/);

    expect((await (await login.submit(response, { from: tiqr.ssoUrl })).answer()).classRef).toBe(LOA2);
    expect((await login.browser.submit(response)).fill('SAMLResponse')).toEqual(login.page.fill('SAMLResponse'));
  });

  test("an answer that is relabelled for another of the user's logins is refused", async () => {
    const [one, other] = [await begin(holder), await begin(holder)];
    const [from, to] = [one, other].map(({ page }) => tiqr.requestOn(page).id);
    const response = await tiqr.response(one.browser, one.page, { tamper: (xml) => xml.replace(from, to) });
    expect((await (await other.submit(response)).answer()).status).toBe('Responder/AuthnFailed');
  });

  test.each([
    ['a cancel', CANCELLED, 'Authentication cancelled by user'],
    ['a failure', { failure: 'Responder/AuthnFailed', message: 'The account is blocked' }, undefined],
    ['NoAuthnContext', { failure: 'Responder/NoAuthnContext' }, undefined],
    ['another identifier', { identifier: holder.account.toUpperCase() }, undefined],
    ['another key', { key: KEYS.idp }, undefined],
    ['no signature', { sign: 'nothing' }, undefined],
    ['another issuer', { issuer: azure.entityId }, undefined],
    ['another audience', { audience: 'https://elsewhere.example.org' }, undefined],
    ['an old answer', { clock: -600_000 }, undefined],
  ])('%s reaches the SP as AuthnFailed', async (_case, behaviour, message) => {
    const answer = await (await tiqr.finish(await begin(holder), behaviour)).answer();
    expect([answer.status, answer.message]).toEqual(['Responder/AuthnFailed', message]);
  });

  test('that has a key of its own gets requests signed with it, and may encrypt for it', async () => {
    const login = await begin(take('azuremfa'));
    const { body } = await login.browser.open(`${federation.baseUrl}/gssp/azuremfa/metadata`);
    expect(body).toContain(KEYS.stranger.certificate.raw.toString('base64'));
    await azure.finish(login, { encrypt: 'aes256-gcm', encryptFor: KEYS.stranger.certificate });
    expect((await login.answer()).classRef).toBe(LOA3);
  });

  test('that the policy lacks has no routes, and no SP can reach one through the gateway', async () => {
    const browser = federation.browser();
    for (const name of ['other', 'constructor', '..%2Fupstream']) {
      expect((await browser.open(`${federation.baseUrl}/gssp/${name}/metadata`)).status).toBe(404);
    }
    const action = `${federation.baseUrl}/gssp/tiqr/consume-assertion`;
    expectRefusal(await browser.submit({ action, fields: { SAMLResponse: btoa('<a/>') } }), /second step/);
    const { url } = wiki.rawRequest({
      ...federation.gateway,
      ssoUrl: `${federation.baseUrl}/gssp/tiqr/single-sign-on`,
    });
    expectRefusal(await browser.open(url), /provider-proxy-forbidden/);
  });
});

test('the log replays without a mismatch, and neither it nor the output holds a number or a code', SLOW, async () => {
  const { logins, mismatches } = JSON.parse(await federation.run('log', 'replay', '--json'));
  expect([logins > 20, mismatches]).toEqual([true, 0]);
  const events = await federation.events();
  expect(new Set(events.flatMap(({ delivery }) => delivery ?? []))).toEqual(new Set(['sent', 'failed', 'limited']));
  const written = JSON.stringify(events) + federation.servers.map(({ output }) => output).join('');
  const secrets = carrier.messages.flatMap(({ to }) => [to.slice(1), carrier.lastCode(to)]);
  for (const secret of [...secrets, 'account-u']) expect(written).not.toContain(secret);
});
