import { indexPolicy } from '@stile/assurance';
import { importTokens, OPERATOR, registerToken, selfAssert, vetToken } from '@stile/registry';
import { afterAll, afterEach, describe, expect, test, vi } from 'vitest';
import { SmsCarrier } from '../../../../test/support/sms-carrier.ts';
import { Yubico } from '../../../../test/support/yubico.ts';
import { ELSEWHERE, HOME, newFolder, newToken, Replica, settingsIn } from '../testing/replica.ts';
import { Tab } from '../testing/tab.ts';

const [carrier, yubico, folder] = [await SmsCarrier.open(), await Yubico.open(), newFolder()];
const sms = { ...carrier.settings, prefixes: ['+316'], limits: { newPerUserPerDay: 3, newPerNumberPerDay: 4 } };
const replica = await Replica.open(folder.path);
const { registry } = replica;
const rules = {
  allowedInstitutions: [HOME, ELSEWHERE],
  institutions: { ...replica.policy.institutions, [ELSEWHERE]: { tokenTypes: ['yubikey', 'absent'] } },
};
const app = await replica.serve(
  settingsIn(folder.path, `sms: ${JSON.stringify(sms)}\nyubico: ${JSON.stringify(yubico.settings)}`),
  rules,
);
afterEach(() => {
  vi.useRealTimers();
  carrier.release();
  yubico.release();
});
afterAll(async () => {
  await Promise.all([replica.close(), carrier.close(), yubico.close()]);
  folder.remove();
});

let numbers = 600_000_000;
const newNumber = () => `+31${++numbers}`;
const tabOf = async (person = replica.person(), token?: string) => new Tab(app, await replica.sessionOf(person, token));
const tokensOf = ({ subject }) => replica.office().reports.person(subject, ['*']).tokens;
const registrationOn = ({ body }) => /class="registration"[^>]*>([^<]+)/.exec(body)[1];
const send = async (tab, number) => (await tab.open('/tokens/new/sms')).post('/tokens/new/sms/send', { number });
const addPhone = async (tab, number) =>
  (await send(tab, number)).post('/tokens/new/sms', { code: carrier.lastCode(number) });
const addKey = (tab, code) => tab.post('/tokens/new/yubikey', { code });
const confirm = (desk) => desk.post('/desk/vet/confirm', { document: 'passport', number: '123', checked: 'yes' });

async function holderOf(type, identifier, person = replica.person()) {
  const token = { id: newToken().id, type, institution: person.institution, vetted: true, credential: { identifier } };
  await registry.run(person.subject, importTokens(person.name, [token]), OPERATOR);
  return { person, token: token.id };
}

async function deskOf(institution = HOME, type = 'yubikey') {
  const { person, token } = await holderOf(type, '99999999');
  await replica.office().grant(person.name, institution, 'ra');
  return tabOf(person, token);
}

describe('what is offered', () => {
  const offers = async (institution) =>
    [...(await (await tabOf(replica.person(institution))).open('/tokens')).body.matchAll(/\/tokens\/new\/(\w+)/g)].map(
      ([, type]) => type,
    );

  test('has an icon for each type', async () => {
    const { body } = await (await tabOf()).open('/tokens');
    const icons = [...body.matchAll(/\/tokens\/new\/.*?icon-(\w+)/g)].map(([, name]) => name);
    expect(icons).toEqual(['key', 'usb', 'phone', 'message']);
  });

  test('follows the institution', async () => {
    expect(await offers(HOME)).toEqual(['webauthn', 'yubikey', 'totp', 'sms']);
    expect([await offers(ELSEWHERE), await offers('example.com')]).toEqual([['yubikey'], []]);
  });

  test.each([
    ['type-closed', ELSEWHERE],
    ['institution-closed', 'example.com'],
  ])('and the handler refuses the rest as %s, before any message', async (code, institution) => {
    const [person, number] = [replica.person(institution), newNumber()];
    expect([(await send(await tabOf(person), number)).problem, carrier.for(number)]).toEqual([code, []]);
    const owner = { login: replica.loginOf(person), policy: { ...replica.policy, ...rules } };
    const command = registerToken(owner, person.identity, newToken(institution));
    expect(() => command(registry.aggregate(person.subject))).toThrow(expect.objectContaining({ code }));
  });

  test('a pending token cannot be activated once its institution is no longer allowed', async () => {
    const person = replica.person();
    const { id } = await replica.register(person);
    const policy = indexPolicy({ ...replica.policy, allowedInstitutions: [] });
    const commands = [
      vetToken({ caller: OPERATOR, policy }, id, undefined, null),
      selfAssert({ login: replica.loginOf(person), policy }, id, registry.codes.newRecoveryCodes()),
    ];
    for (const command of commands)
      expect(() => command(registry.aggregate(person.subject))).toThrow(/allowedInstitutions/);
  });

  test('a password alone reaches neither service once the user has a token', async () => {
    const { person } = await holderOf('sms', newNumber());
    const [tab, calls] = [await tabOf(person), carrier.calls + yubico.calls];
    expect((await send(tab, newNumber())).status).toBe(403);
    expect((await addKey(tab, yubico.newKey().touch())).status).toBe(403);
    expect([carrier.calls + yubico.calls, tokensOf(person).length]).toEqual([calls, 1]);
  });
});

describe('a phone', () => {
  test('is added by a code, and vetted by another that only the desk sends', async () => {
    const [person, number] = [replica.person(), newNumber()];
    const tab = await send(await tabOf(person), number.replace('+31', '+31 (0) '));
    const first = carrier.lastCode(number);
    expect((await tab.post('/tokens/new/sms', { code: 'AAAAAAAA' })).problem).toMatch(/not right/);
    const registration = registrationOn(
      await tab.post('/tokens/new/sms', { code: first.toLowerCase(), label: 'Work' }),
    );
    expect(tokensOf(person)).toMatchObject([
      { type: 'sms', state: 'registered', label: 'Work', hint: number.slice(-4) },
    ]);

    const [desk, stranger] = [await deskOf(), await deskOf(ELSEWHERE)];
    expect((await stranger.post('/desk/vet/send', { registration })).problem).toBe('code-unknown');
    await desk.open(`/desk/vet?registration=${registration}`);
    expect([desk.body.includes(number.slice(3)), carrier.for(number).length]).toEqual([false, 1]);
    expect((await desk.post('/desk/vet/prove', { code: first })).problem).toMatch(/expired/);
    await desk.post('/desk/vet/send');
    expect((await desk.post('/desk/vet/prove', { code: first })).problem).toMatch(/not right/);
    await confirm(await desk.post('/desk/vet/prove', { code: carrier.lastCode(number) }));
    expect(tokensOf(person)).toMatchObject([{ state: 'vetted', level: 2 }]);
  });

  test('a code proves only the number that it went to, in the session that asked, while it lives', async () => {
    const [person, own, other] = [replica.person(), newNumber(), newNumber()];
    const tab = await send(await send(await tabOf(person), own), other);
    expect((await tab.post('/tokens/new/sms', { code: carrier.lastCode(own) })).problem).toMatch(/not right/);
    const code = carrier.lastCode(other);
    expect((await (await tabOf(person)).post('/tokens/new/sms', { code })).problem).toMatch(/expired/);
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 601_000 });
    expect((await tab.post('/tokens/new/sms', { code })).problem).toMatch(/expired/);
    expect(tokensOf(person)).toEqual([]);
  });

  test('a double click sends one message, and a resend repeats its code', async () => {
    const [tab, number] = [await (await tabOf()).open('/tokens/new/sms'), newNumber()];
    await Promise.all([1, 2].map(() => tab.post('/tokens/new/sms/send', { number })));
    expect(carrier.for(number)).toHaveLength(1);
    const [first] = carrier.for(number);
    await tab.post('/tokens/new/sms/send');
    expect(carrier.for(number)).toEqual([first, first]);
  });

  test('strangers get few messages: from one user over all sessions, and from all users together', async () => {
    const [person, victim] = [replica.person(), newNumber()];
    const problems = [];
    for (const from of [person, person, person, person, replica.person(), replica.person()])
      problems.push((await send(await tabOf(from), victim)).problem);
    const limited = 'Too many messages were sent. Try again in 24 hours.';
    expect(problems).toEqual([undefined, undefined, undefined, limited, undefined, limited]);
    expect(carrier.for(victim)).toHaveLength(4);
  });

  test('a number that cannot be used costs no message', async () => {
    const held = newNumber();
    const { person, token } = await holderOf('sms', held);
    const [tab, { calls }] = [await tabOf(person, token), carrier];
    expect((await send(tab, '06 <b>')).problem).toMatch(/not an international number/);
    expect(tab.body).toContain('value="06 &lt;b&gt;"');
    expect((await send(tab, '+31900000042')).problem).toMatch(/start with \+316/);
    expect([(await send(tab, held)).problem, carrier.calls]).toEqual(['You have already added that number.', calls]);
  });

  test('a failed send says so, and leaves an earlier code working', async () => {
    const [person, number] = [replica.person(), newNumber()];
    const tab = await send(await tabOf(person), number);
    carrier.behaviour = 'error';
    expect((await send(tab, newNumber())).problem).toMatch(/could not be sent/);
    await tab.post('/tokens/new/sms', { code: carrier.lastCode(number) });
    expect(tokensOf(person)).toMatchObject([{ hint: number.slice(-4) }]);
  });
});

describe('a YubiKey', () => {
  test('is added by a touch, and vetted by a new touch of the same key, at a desk of its level', async () => {
    const [person, key] = [replica.person(), yubico.newKey()];
    const otp = key.touch();
    const registration = registrationOn(await addKey(await tabOf(person), otp));
    const weak = await (await deskOf(HOME, 'sms')).post('/desk/vet/prove', { registration, code: key.touch() });
    expect(weak.problem).toBe('level-too-low');

    const desk = await (await deskOf()).open(`/desk/vet?registration=${registration}`);
    const prove = (code) => desk.post('/desk/vet/prove', { code });
    expect((await prove(yubico.newKey().touch())).problem).toMatch(/not the YubiKey that was registered/);
    expect((await prove(otp)).problem).toMatch(/already been used/);
    yubico.behaviour = 'wrong-signature';
    expect((await prove(key.touch())).problem).toMatch(/cannot check YubiKeys/);
    yubico.release();
    await confirm(await prove(key.touch()));
    expect(tokensOf(person)).toMatchObject([{ state: 'vetted', level: 3, hint: key.identifier }]);
  });

  test('is not added without the word of the service, nor twice', async () => {
    const [person, key] = [replica.person(), yubico.newKey()];
    const tab = await tabOf(person);
    expect((await addKey(tab, key.identifier)).problem).toMatch(/not a code from a YubiKey/);
    expect((await addKey(tab, key.publicId + 'v'.repeat(32))).problem).toMatch(/does not accept/);
    yubico.behaviour = 'error';
    expect([(await addKey(tab, key.touch())).problem, tokensOf(person)]).toEqual([
      expect.stringMatching(/cannot check/),
      [],
    ]);
    yubico.release();
    await addKey(tab, key.touch());
    expect((await addKey(tab, key.touch())).problem).toMatch(/already added/);
  });

  test('leads the desk to its owner, until it is revoked', async () => {
    const [person, key] = [replica.person(), yubico.newKey('31415926')];
    const owners = async () =>
      (await replica.office().people('31415926', 'id', { limit: 9 })).items.map(({ id }) => id);
    await replica.register(person);
    expect(await owners()).toEqual([]);
    await addKey(await tabOf(person), key.touch());
    expect(await owners()).toEqual([person.subject]);
    expect((await replica.office().tokens({ subject: person.name, type: 'yubikey' }, { limit: 9 })).total).toBe(1);
    await registry.revoke(person.name, undefined);
    expect(await owners()).toEqual([]);
  });
});

test('the other ways of activation hold: a YubiKey lifts a phone but not the reverse, and self-assertion gives 1.5', async () => {
  const activate = (tab, action) => tab.post(`${tab.url.replace('/registry', '')}/${action}`);
  const [strong, weak] = [await holderOf('yubikey', '99999999'), await holderOf('sms', newNumber())];
  await activate(await addPhone(await tabOf(strong.person, strong.token), newNumber()), 'activate');
  const refused = await activate(
    await addKey(await tabOf(weak.person, weak.token), yubico.newKey().touch()),
    'activate',
  );
  const person = replica.person();
  await activate(await addKey(await tabOf(person), yubico.newKey().touch()), 'self-assert');
  expect([tokensOf(strong.person)[1].level, refused.problem, tokensOf(person)[0].level]).toEqual([
    2,
    'level-too-low',
    1.5,
  ]);
});

test('an export has the identifiers in full, and an erasure leaves none', async () => {
  const [person, number, key] = [replica.person(), newNumber(), yubico.newKey()];
  await addKey(await addPhone(await tabOf(person), number), key.touch());
  const identifiers = async () =>
    (await replica.office().export(person.name)).tokens.map(({ identifier }) => identifier);
  expect(await identifiers()).toEqual([number, key.identifier]);
  await replica.office().forget(person.name);
  expect([await identifiers(), registry.view.items(person.subject)]).toEqual([[], []]);
});
