import { X509Certificate } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadAuthors } from '@stile/config';
import { generateKeyPairPem } from '@stile/keys';
import { PolicyView } from '@stile/projections';
import { afterAll, describe, expect, test } from 'vitest';
import { BASE_PATH, ELSEWHERE, HOME, newFolder, Replica, settingsIn } from './testing/replica.ts';

const KEY = new X509Certificate((await generateKeyPairPem('test', 2048)).certificate).raw.toString('base64');
const PASSWORDS = { management: 'sé:cret', lifecycle: 'other' };
const folder = newFolder();
writeFileSync(join(folder.path, 'lifecycle'), 'other\n');
writeFileSync(join(folder.path, 'authors'), '\uFEFF# Who pushes\r\nmanage:a:b c\r\n\r\n');
const settings = settingsIn(
  folder.path,
  "stepupAccounts: { management: { password: 'sé:cret' }, lifecycle: { passwordFile: lifecycle }, authorsFile: authors }",
);
const [replica, rival] = [await Replica.open(folder.path), await Replica.open(folder.path)];
const [app, rivalApp] = await Promise.all([replica.serve(settings), rival.serve(settings)]);
const policies = await PolicyView.open(replica.registry.eventStore, []);
afterAll(async () => {
  await Promise.all([replica.close(), rival.close()]);
  folder.remove();
});

const basic = (name, password = PASSWORDS[name]) => `Basic ${Buffer.from(`${name}:${password}`).toString('base64')}`;

async function call(method, path, payload, headers = {}, at = app) {
  const authorization = basic(path.startsWith('/management') ? 'management' : 'lifecycle');
  const all = { authorization, 'content-type': 'application/json', ...headers };
  const reply = await at.inject({ method, url: BASE_PATH + path, payload, headers: all });
  return { status: reply.statusCode, body: reply.json(), headers: reply.headers };
}
const post = (route, ...rest) => call('POST', `/management/${route}`, ...rest);
const get = async (route) => (await call('GET', `/management/${route}`)).body;

const sp = (name, level = 2) => ({
  entity_id: `urn:${name}`,
  public_key: KEY,
  acs: ['https://sp.example/acs'],
  loa: { __default__: `http://surfconext.nl/assurance/loa${level}` },
  second_factor_only: false,
  second_factor_only_nameid_patterns: [],
  assertion_encryption_enabled: false,
  blacklisted_encryption_algorithms: [],
});
const configuration = (all) => ({ gateway: { identity_providers: [], service_providers: all } });

test.each([
  ['nothing', '', 401],
  ['a wrong password', basic('management', 'other'), 401],
  ['an account that does not exist', basic('ss', 'undefined'), 401],
  ['the other account', basic('lifecycle'), 403],
])('with %s, the body is not looked at', async (_, authorization, status) => {
  const reply = await post('configuration', '{', { authorization });
  expect(reply).toMatchObject({ status, body: { errors: [expect.any(String)] } });
  expect(reply.headers['www-authenticate']?.startsWith('Basic ') ?? false).toBe(status === 401);
});

test('an account needs one password', () => {
  expect(() => settingsIn(folder.path, 'stepupAccounts: { management: {} }')).toThrow(
    /either password or passwordFile/,
  );
});

test('thousands of SPs can be pushed, and a repeat or a bad push writes nothing', async () => {
  const many = Array.from({ length: 2000 }, (_, index) => sp(index));
  const { status, body } = await post('configuration', configuration(many));
  expect([status, body.status, body.processed_by]).toEqual([200, 'OK', 'tokens.example.org']);
  expect(body.applied_at).toMatch(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\+0000$/);
  const { version, document } = await policies.head();
  expect(document.serviceProviders).toHaveLength(2000);

  expect((await post('configuration', configuration(many.toReversed()))).status).toBe(200);
  expect(await post('configuration', configuration([sp('a'), sp('b', 4)]))).toMatchObject({
    status: 400,
    body: { errors: [expect.stringMatching(/^gateway.service_providers\[1\].loa.__default__: /)] },
  });
  expect((await post('configuration', '{\n"gateway" 1}')).body.errors[0]).toMatch(/^body:2:11: /);
  expect((await post('configuration', configuration([sp('a')]), { 'content-type': 'text/plain' })).status).toBe(415);
  expect((await post('institution-configuration', {})).status).toBe(200);
  expect((await policies.head()).version).toBe(version);
});

test('what was pushed can be read back, and pushing that changes nothing', async () => {
  const entry = {
    ...sp('a'),
    loa: { ...sp('a').loa, 'a.example': 'http://surfconext.nl/assurance/loa3' },
    second_factor_only: true,
    second_factor_only_nameid_patterns: ['urn:*'],
    allow_sso_on_2fa: true,
    set_sso_cookie_on_2fa: false,
    service_name: { en: 'Grades' },
  };
  await post('configuration', configuration([entry]));
  const { version } = await policies.head();
  const { body, headers } = await call('GET', '/management/configuration');
  expect([body, headers.etag]).toEqual([configuration([entry]), `"${version}"`]);
  expect((await post('configuration', body)).status).toBe(200);
  expect((await policies.head()).version).toBe(version);
});

test('a dry run tells the changes or the refusal, and publishes nothing', async () => {
  await post('configuration', configuration([sp('a')]));
  const { version } = await policies.head();
  const tried = async (...all) => (await post('configuration/dry-run', configuration(all))).body;
  expect(await tried(sp('a'))).toEqual({ status: 'OK', changes: [], warnings: [] });
  expect((await tried(sp('a'), sp('new'))).changes).toContainEqual(expect.stringContaining('urn:new'));
  expect(await tried(sp('a', 4))).toEqual({ errors: [expect.stringContaining('is not a level')] });
  expect((await policies.head()).version).toBe(version);
});

test('of two pushes that name the version they read, the second is refused', async () => {
  const unseen = { 'if-match': (await call('GET', '/management/configuration')).headers.etag };
  const replies = await Promise.all([
    post('configuration', configuration([sp('one')]), unseen),
    post('configuration', configuration([sp('other')]), unseen, rivalApp),
  ]);
  expect(replies.map(({ status }) => status).sort()).toEqual([200, 412]);
  expect((await post('configuration', configuration([sp('a')]), { 'if-match': '' })).status).toBe(412);
});

test('an author pushes under their own name, and cannot deprovision', async () => {
  const headers = { authorization: basic('manage', 'a:b c') };
  expect((await post('configuration', configuration([sp('authored')]), headers)).status).toBe(200);
  const accounts = [];
  const follower = await replica.registry.eventStore.subscribe(['policy'], ({ event }) => accounts.push(event.account));
  await follower.catchUp();
  await follower.stop();
  expect(accounts.slice(-2)).toEqual(['management', 'manage']);
  expect((await call('DELETE', '/deprovision/nobody', undefined, headers)).status).toBe(403);
});

test.each([
  ['a:secret\nsecret', /:2: Write NAME:PASSWORD/],
  ['a:', /:1: Write NAME:PASSWORD/],
  ['a: secret', /:1: Write NAME:PASSWORD/],
  ['a:$2y$05$secret', /:1: This is a hash/],
  ['a:secret\na:secret', /:2: a is taken/],
  ['lifecycle:secret', /:1: lifecycle is taken/],
])('the authors %j are refused by line', (text, message) => {
  writeFileSync(join(folder.path, 'bad'), text);
  const load = () => loadAuthors(join(folder.path, 'bad'), () => undefined);
  expect(load).toThrow(message);
  expect(load).not.toThrow(/secret/);
});

test('pushes to two replicas at once lose nothing', async () => {
  const replies = await Promise.all([
    post('whitelist/add', { institutions: ['A.example '] }),
    post('whitelist/add', { institutions: ['b.example'] }, {}, rivalApp),
    post('configuration', configuration([sp('a')]), {}, rivalApp),
  ]);
  expect(replies.map(({ status }) => status)).toEqual([200, 200, 200]);
  expect(await get('whitelist')).toEqual({ institutions: ['a.example', 'b.example'] });
  expect((await policies.head()).document.serviceProviders).toHaveLength(1);
});

test('adding and removing are all or nothing', async () => {
  await post('whitelist/replace', { institutions: ['a.example', 'b.example'] });
  expect((await post('whitelist/add', { institutions: ['c.example', 'a.example'] })).status).toBe(400);
  expect((await post('whitelist/remove', { institutions: ['a.example', 'c.example'] })).status).toBe(400);
  expect((await post('whitelist/remove', { institutions: ['b.example'] })).status).toBe(200);
  expect(await get('whitelist')).toEqual({ institutions: ['a.example'] });
});

test("an institution's options come back, and one that is left out is reset", async () => {
  await post('whitelist/replace', { institutions: ['a.example'] });
  const required = {
    use_ra_locations: true,
    show_raa_contact_information: false,
    verify_email: false,
    number_of_tokens_per_identity: 2,
    allowed_second_factors: ['sms', 'yubikey'],
  };
  const flags = { self_vet: true, allow_self_asserted_tokens: true, sso_on_2fa: true, sso_registration_bypass: true };
  const options = { ...required, ...flags, use_ra: ['a.example'], use_raa: [], select_raa: null };
  await post('institution-configuration', { 'A.example': options });
  expect(await get('institution-configuration')).toEqual({ 'a.example': options });
  await post('institution-configuration', { 'a.example': required });
  expect((await get('institution-configuration'))['a.example']).toMatchObject({ sso_on_2fa: false, use_ra: null });
  expect((await post('institution-configuration', { 'a.exmaple': required })).status).toBe(400);
});

describe('a person', () => {
  async function holder() {
    const person = replica.person();
    await replica.give(person);
    const tokens = async () => (await replica.registry.listTokens(person.name)).length;
    return { ...person, tokens, path: `/deprovision/${encodeURIComponent(person.name)}` };
  }

  test('is forgotten only at their own institution, and may be so twice', async () => {
    const { name, subject, tokens } = await holder();
    expect((await post('forget-identity', { name_id: name, institution: ELSEWHERE })).status).toBe(404);
    expect((await post('forget-identity', { name_id: 'nobody', institution: HOME })).status).toBe(404);
    expect(await tokens()).toBe(1);
    for (const _ of [1, 2])
      expect((await post('forget-identity', { name_id: name, institution: HOME })).status).toBe(200);
    expect(await tokens()).toBe(0);
    expect(replica.registry.personal.identity(subject)).toBeUndefined();
  });

  test('is read by GET and by a dry run, and erased by DELETE, with their role', async () => {
    const { name, subject, tokens, path } = await holder();
    await replica.office().grant(name, HOME, 'ra');
    const { body } = await call('GET', path);
    expect(body).toMatchObject({ name: 'Stile', status: 'OK' });
    expect(body.data[0]).toMatchObject({ name: 'Person', value: { subject: name } });
    expect((await call('DELETE', `${path}/dry-run`)).body).toEqual(body);
    expect(await tokens()).toBe(1);
    expect((await call('DELETE', path)).body).toEqual(body);
    expect([await tokens(), replica.registry.aggregate(subject).user.roles ?? []]).toEqual([0, []]);
    expect((await call('DELETE', path)).body).toEqual({ name: 'Stile', status: 'OK', data: [] });
  });

  test('who is unknown fails only the dry run', async () => {
    expect((await call('DELETE', '/deprovision/a%2Fb')).body).toEqual({ name: 'Stile', status: 'OK', data: [] });
    expect(await call('DELETE', '/deprovision/nobody/dry-run')).toMatchObject({
      status: 200,
      body: { status: 'FAILED', data: [], message: [expect.any(String)] },
    });
  });
});

test('health needs no login, and is down while the policy cannot be read', async () => {
  const health = () => call('GET', '/internal/health', undefined, { authorization: '' });
  expect(await health()).toMatchObject({ status: 200, body: { status: 'UP' } });
  await replica.registry.eventStore.log.append([{ topic: 'policy', key: 'x', value: Buffer.from('damage') }]);
  expect((await post('whitelist/replace', { institutions: [] })).status).toBe(503);
  expect(await health()).toMatchObject({
    status: 503,
    body: { status: 'DOWN', message: 'The policy cannot be read.' },
  });
});
