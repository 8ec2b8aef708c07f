// The 33 situations that Stepup's own acceptance suite covers. docs/stepup/migration.md gives the reason for 18.
import { describe, expect, test } from 'vitest';
import {
  type Answer,
  attribute,
  BINDING,
  type Browser,
  first,
  type Login,
  parseXml,
  texts,
} from '../../support/index.ts';
import { CANCELLED } from '../../support/token-provider.ts';
import {
  adfs,
  adfsAnswer,
  alias,
  CANCEL,
  carrier,
  choose,
  expectPrompt,
  fallbackFor,
  federation,
  Holder,
  loa,
  NO_TOKEN,
  provider,
  SPS,
  sfo,
  sso,
} from './stage.ts';

const [NONE, SMS, KEY, WEAK] = [[], ['sms'], ['yubikey'], ['self-asserted yubikey']];
const success = (classRef: string) => ({ status: 'Success', classRef });
const audienceOf = ({ assertion }: Answer) => texts(assertion, 'Audience');

function scenario(
  number: number,
  title: string,
  tokens: readonly string[],
  run: (user: Holder) => Promise<void>,
): void {
  const user = new Holder(tokens);
  test(`scenario ${number}: ${title}`, () => run(user));
}

function cookieIn({ cookies }: Browser, name: RegExp): string | undefined {
  return cookies.getCookiesSync(federation.baseUrl).find(({ key }) => name.test(key))?.value;
}
const memoryIn = (browser: Browser) => cookieIn(browser, /^stile-remember$/);
const expectBound = ({ browser }: Login) => expect(cookieIn(browser, /^stile-[\da-f]{8}$/)).toBeDefined();

describe('a regular login', () => {
  scenario(1, 'level 2 is refused without a token', NONE, async (user) => {
    expect(await (await sso(user, 2)).answer()).toMatchObject(NO_TOKEN);
  });
  scenario(2, 'a YubiKey gives level 3', KEY, async (user) => {
    const login = await sso(user, 3);
    expect(await user.finish(login, 'yubikey')).toMatchObject(success(loa(3)));
    expectBound(login);
  });
  scenario(3, 'the SP hears of a cancel', SMS, async (user) => {
    expect(await (await sso(user, 2)).cancel()).toMatchObject(CANCEL);
  });
  scenario(4, 'level 3 is refused with only SMS', SMS, async (user) => {
    expect(await (await sso(user, 3)).answer()).toMatchObject(NO_TOKEN);
  });
});

describe('Second Factor Only', () => {
  scenario(5, 'a YubiKey is asked for at once', KEY, async (user) => {
    const login = await sfo(user);
    expect(await user.finish(login, 'yubikey')).toMatchObject(success(alias(3)));
    expectBound(login);
  });
  scenario(6, 'SMS gives an assertion for that SP', SMS, async (user) => {
    const answer = await user.finish(await sfo(user, 2), 'sms');
    expect(answer).toMatchObject(success(alias(2)));
    expect(audienceOf(answer)).toEqual([SPS.engine.entityId]);
  });
  scenario(7, 'two tokens give a choice', [...KEY, ...SMS], async (user) => {
    expect(await user.finish(await choose(await sfo(user), 'yubikey'), 'yubikey')).toMatchObject(success(alias(3)));
  });
  scenario(8, 'no token gives the reply that EngineBlock matches', NONE, async (user) => {
    expect(await (await sfo(user)).answer()).toMatchObject(NO_TOKEN);
  });
  scenario(9, 'so does SMS at level 3', SMS, async (user) => {
    expect(await (await sfo(user, 3)).answer()).toMatchObject(NO_TOKEN);
  });
  scenario(10, 'a cancel gives the other reply that it matches', SMS, async (user) => {
    expect(await (await sfo(user)).cancel()).toMatchObject(CANCEL);
  });
  scenario(11, 'a self-asserted token gives 1.5', WEAK, async (user) => {
    expect(await user.finish(await sfo(user, 1.5), 'yubikey')).toMatchObject(success(alias(1.5)));
  });
  for (const [number, level] of [
    [12, 2],
    [13, 3],
  ]) {
    scenario(number, `a self-asserted token does not give ${level}`, WEAK, async (user) => {
      expect(await (await sfo(user, level)).answer()).toMatchObject(NO_TOKEN);
    });
  }
});

describe('ADFS gets its own form', () => {
  scenario(14, 'after a cancel, with RelayState', KEY, async (user) => {
    const login = await (await adfs(user, 3, { relayState: 'back' })).press('cancel');
    expect(await adfsAnswer(login)).toMatchObject({ ...CANCEL, relayState: 'back' });
  });
  scenario(15, 'after a success, without RelayState', KEY, async (user) => {
    const login = await user.prove(await adfs(user, 3, { relayState: 'back' }), 'yubikey');
    expect(await adfsAnswer(login)).toMatchObject({ ...success(alias(3)), relayState: undefined });
  });
  scenario(16, 'for a user without a token', NONE, async (user) => {
    expect(await adfsAnswer(await adfs(user, 3))).toMatchObject(NO_TOKEN);
  });
});

describe('two tabs', () => {
  const THREE = [...KEY, ...SMS, 'tiqr'];
  scenario(17, 'a whole login in one leaves the other at its prompt', THREE, async (user) => {
    const regular = await choose(await sso(user, 2), 'yubikey');
    const other = await choose(await sfo(user, 2, { browser: regular.browser }), 'yubikey');
    expect(await user.finish(other, 'yubikey')).toMatchObject(success(alias(3)));
    expect(await user.finish(regular, 'yubikey')).toMatchObject(success(loa(3)));
    expectBound(regular);
  });
  scenario(18, 'on purpose, each keeps its own SMS code', THREE, async (user) => {
    const regular = await choose(await sso(user, 2), 'sms');
    const code = carrier.lastCode(user.phone);
    const other = await choose(await sfo(user, 2, { browser: regular.browser }), 'sms');
    expect(await user.finish(other, 'sms')).toMatchObject(success(alias(2)));
    expectPrompt(await regular.enterCode(carrier.lastCode(user.phone)), 'sms');
    expect(await (await regular.enterCode(code)).answer()).toMatchObject(success(loa(2)));
  });
});

describe('the fallback', () => {
  scenario(19, 'the provider is asked for the address, and the SP gets its own NameID', NONE, async (user) => {
    const login = await sfo(user, 1.5, fallbackFor(user));
    const issuer = `${federation.baseUrl}/gssp/azuremfa/metadata`;
    expect(provider.requestOn(login.page)).toMatchObject({ issuer, subject: user.mail });
    const answer = await (await provider.finish(login)).answer();
    expect(answer).toMatchObject({ ...success(alias(1.5)), nameId: { value: user.subject } });
    expect(audienceOf(answer)).toEqual([SPS.engine.entityId]);
  });
  scenario(20, 'a cancel at the provider fails the login', NONE, async (user) => {
    const login = await provider.finish(await sfo(user, 1.5, fallbackFor(user)), CANCELLED);
    expect(await login.answer()).toMatchObject(CANCEL);
  });
  scenario(21, 'the holder of a token must use it', KEY, async (user) => {
    expectPrompt(await sfo(user, 1.5, fallbackFor(user)), 'yubikey');
  });
});

describe('the remembered second factor', () => {
  scenario(22, 'a proof leaves a cookie that serves this user on the other route too', KEY, async (user) => {
    const login = await sso(user, 2);
    expect(audienceOf(await user.finish(login, 'yubikey'))).toEqual([SPS.plain.entityId]);
    expect(memoryIn(login.browser)).toBeDefined();
    expect(await (await sfo(user, 2, { browser: login.browser })).answer()).toMatchObject(success(alias(3)));
  });
  scenario(23, 'a cancel leaves none', KEY, async (user) => {
    const login = await sso(user, 2);
    expect(await login.cancel()).toMatchObject(CANCEL);
    expect(memoryIn(login.browser)).toBeUndefined();
  });
  scenario(24, 'nor does one from ADFS', KEY, async (user) => {
    const login = await (await adfs(user, 3)).press('cancel');
    expect(await adfsAnswer(login)).toMatchObject(CANCEL);
    expect(memoryIn(login.browser)).toBeUndefined();
  });
  scenario(25, 'nor does one at the SMS prompt', SMS, async (user) => {
    const login = await sfo(user);
    expectPrompt(login, 'sms');
    expect(await login.cancel()).toMatchObject(CANCEL);
    expect(memoryIn(login.browser)).toBeUndefined();
  });
  scenario(26, 'it spares the next prompt, and use does not renew it', KEY, async (user) => {
    const browser = federation.browser();
    await user.finish(await sso(user, 2, browser), 'yubikey');
    const before = memoryIn(browser);
    expect(await (await sso(user, 2, browser)).answer()).toMatchObject(success(loa(3)));
    expect(memoryIn(browser)).toBe(before);
  });
  scenario(27, 'a higher level takes a stronger token, which replaces it', [...KEY, ...SMS], async (user) => {
    const browser = federation.browser();
    await user.finish(await choose(await sso(user, 2, browser), 'sms'), 'sms');
    const before = memoryIn(browser);
    expect(await user.finish(await sso(user, 3, browser), 'yubikey')).toMatchObject(success(loa(3)));
    expect([before, undefined]).not.toContain(memoryIn(browser));
  });
  const other = new Holder(KEY);
  scenario(28, 'in a shared browser it serves only the latest user', KEY, async (user) => {
    const browser = federation.browser();
    const third = { subject: { value: new Holder().subject } };
    expect(await user.finish(await sso(user, 2, browser, third), 'yubikey')).toMatchObject({ nameId: user.nameId });
    for (const each of [other, user]) {
      expect(await each.finish(await sfo(each, 2, { browser }), 'yubikey')).toMatchObject(success(alias(3)));
    }
    expect(await (await sfo(user, 2, { browser })).answer()).toMatchObject(success(alias(3)));
  });
});

test.each([
  [29, '/authentication'],
  [30, '/second-factor-only'],
  [31, '/gssp/azuremfa'],
  [32, '/gssp/tiqr'],
  [33, '/gssp/webauthn'],
])('scenario %i: the metadata under %s names its own address and its endpoint', async (_number, path) => {
  const base = federation.baseUrl + path;
  const root = parseXml((await federation.browser().open(`${base}/metadata`)).body);
  const endpoint = first(root, 'SingleSignOnService');
  expect(attribute(root, 'entityID')).toBe(`${base}/metadata`);
  expect([attribute(endpoint, 'Binding'), attribute(endpoint, 'Location')]).toEqual([
    BINDING.redirect,
    `${base}/single-sign-on`,
  ]);
});
