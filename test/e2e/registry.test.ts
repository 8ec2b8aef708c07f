import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { Authenticator } from '../support/authenticator.ts';
import { ATTRIBUTE, LOA1_5, LOA2, runStile, ServiceProvider, User } from '../support/index.ts';
import { Mailbox } from '../support/mailbox.ts';
import { answerWith, Visitor } from '../support/portal.ts';
import { stallPosts } from '../support/stalled-posts.ts';
import { expectRefusal, SLOW, useFederation } from '../support/suite.ts';

const CONCURRENT = 32;
const REFUSED = 'Requester/NoAuthnContext';
const UPSTREAM_MFA = 'https://idp.example.net/mfa';

const mailbox = await Mailbox.open();
afterAll(() => mailbox.close());
const wiki = new ServiceProvider('wiki');
const federation = useFederation({
  registry: true,
  serviceProviders: [],
  settings: { smtp: mailbox.settings, limits: { concurrentRequests: CONCURRENT } },
  users: { vetted: 2 },
});

const newcomer = (institution = 'example.org') => new Visitor(federation, new User('no token', institution));
const asking = ({ user }, level = LOA2) => federation.login(wiki, user, { classes: [level] });
const statusOf = async (visitor, level) => (await (await asking(visitor, level)).answer()).status;
async function reach(visitor, token, level = LOA2) {
  const login = await asking(visitor, level);
  return (await (await login.submit(await answerWith(token, login.page))).answer()).classRef;
}
const mailsTo = ({ user }, count) =>
  vi.waitFor(() => {
    expect(mailbox.for(user.mail)).toHaveLength(count);
    return mailbox.for(user.mail);
  }, 20_000);

async function withPasskey(visitor = newcomer()) {
  const key = new Authenticator();
  await (await visitor.open('/tokens/new/webauthn')).addPasskey(key);
  return Object.assign(visitor, { token: key });
}

async function withVettedPasskey() {
  const visitor = await withPasskey();
  await ra.vet(visitor.registration, visitor.token);
  return visitor;
}

// The first administrator is made under a policy that lists no SP at all.
let ra: Visitor;
let bearer: string;
beforeAll(async () => {
  ra = await withPasskey();
  const subject = ['--subject', ra.user.subject];
  await federation.run('tokens', 'vet', ...subject, '--code', ra.registration);
  await federation.run('roles', 'grant', ...subject, '--role', 'administrator', '--institution', '*');
  expect((await ra.open('/desk')).page.text).toContain('you can vet tokens up to level 2');

  const institutions = {
    'example.org': { activation: ['desk', 'token', 'self-asserted'] },
    'example.net': { tokenLimit: 2 },
  };
  federation.writePolicy([wiki], {
    institutions,
    upstreamCredit: [{ class: UPSTREAM_MFA, level: 2, institutions: ['example.org'] }],
  });
  await federation.run('policy', 'apply');
  bearer = (
    await federation.run(
      'credentials',
      'create',
      'helpdesk',
      '--scope',
      'tokens:read,tokens:vet,tokens:manage',
      '--institution',
      '*',
    )
  ).trim();
}, SLOW.timeout);

/** `replica` counts round. */
async function api(path, body?, replica = 0) {
  const servers = federation.serversOf('token-registry');
  const url = `http://127.0.0.1:${servers[replica % servers.length].plan.registryPort}/api/v1${path}`;
  const headers = { authorization: `Bearer ${bearer}`, 'content-type': 'application/json' };
  return (await fetch(url, { method: body ? 'POST' : 'GET', headers, body: JSON.stringify(body) })).json();
}
const tokensOf = async ({ user }) => (await api(`/tokens?${new URLSearchParams({ subject: user.subject })}`)).items;

test(
  'an app is added, vetted, used, suspended, unlocked and revoked, and its owner hears of each step',
  SLOW,
  async () => {
    const visitor = await newcomer().open('/tokens/new/totp');
    const secret = visitor.page.all('.secret')[0].text;
    await visitor.post('/totp', { code: '12345' });
    expect([visitor.page.status, visitor.page.all('.secret')[0].text]).toEqual([422, secret]);
    const app = await visitor.addApp('<b>Work</b>\r\nphone');
    const { registration } = visitor;
    expect(visitor.page.text).toContain('<b>Work</b> phone');
    expect(await statusOf(visitor, LOA1_5)).toBe(REFUSED);

    await (await ra.open(`/desk/vet?registration=${registration}`)).post('/prove', { code: app.last });
    expect(ra.page.text).toContain('already been used');
    await ra.vet(registration, app);
    const waiting = await asking(visitor);
    expect((await waiting.enterCode(app.last)).page.text).toContain('already been used');
    for (let count = 0; count < 5; count++) await waiting.enterCode('000000');
    expect(waiting.page.text).toContain('Too many wrong codes');

    const person = ra.page.url;
    await (await ra.follow('Suspend')).post('/suspend', { reason: 'Left on a train' });
    expect(await statusOf(visitor, LOA2)).toBe(REFUSED);
    await (await ra.follow('Unlock')).post('/unlock', { reason: 'Found again' });
    expect(await reach(visitor, app)).toBe(LOA2);
    await (await (await ra.open(person)).follow('Revoke')).post('/revoke', { reason: 'Sold the phone' });
    expect((await (await waiting.enterCode('000000')).answer()).status).toBe(REFUSED);
    expect(ra.page.text).toMatch(
      /revoked.*Sold the phone.*unlocked.*Found again.*suspended.*vetted.*Passport …X9Y8Z7.*added/,
    );

    const mails = await mailsTo(visitor, 5);
    const steps = ['added', 'revoked', 'suspended', 'unlocked', 'vetted'];
    expect(mails.map(({ subject }) => subject).sort()).toEqual(steps.map((step) => `Token ${step}: Authenticator app`));
    expect(mails.find(({ subject }) => subject.includes('added')).text).toContain(registration);
    expect(JSON.stringify(mails)).not.toMatch(/Work|train/);

    const events = JSON.stringify(await federation.events());
    for (const personal of [
      visitor.user.uid,
      'Work',
      'train',
      'X9Y8Z7',
      secret.replaceAll(' ', ''),
      bearer.slice(-64),
    ]) {
      expect(events + federation.servers.map(({ output }) => output)).not.toContain(personal);
    }
  },
);

test('a second token needs a login with the first, which the event names', SLOW, async () => {
  const visitor = await withVettedPasskey();
  const [first] = await tokensOf(visitor);
  // Neither a second factor upstream, nor an attribute that claims a token, stands in for one.
  visitor.idp = { classRef: UPSTREAM_MFA, attributes: { 'urn:stile:token': [first.id] } };
  await (await visitor.open('/login')).open('/tokens/new/webauthn');
  expect([visitor.page.status, visitor.page.all('h1')[0].text]).toEqual([403, 'Confirm that it is you']);

  await (await visitor.follow('Log in with a token')).addPasskey(visitor.token);
  expect(visitor.page.text).toContain('already added that passkey');
  const spare = new Authenticator();
  await (await visitor.addPasskey(spare, 'Spare')).post('/activate');
  expect((await api(`/people/${first.person}/history`)).items.at(-1)).toMatchObject({
    method: 'token',
    authorisedBy: first.id,
    actor: { kind: 'user', id: first.person },
  });

  await (await visitor.open(`/tokens/${first.id}/revoke`)).post('/revoke');
  expect(await reach(visitor, spare)).toBe(LOA2);
  expect((await visitor.open('/tokens/export')).page.status).toBe(403);
});

test('a self-asserted token gives 1.5, and a recovery code replaces it once', SLOW, async () => {
  const visitor = newcomer();
  visitor.browser.language = 'nl';
  await (await withPasskey(visitor)).post('/self-assert');
  const codes = visitor.page.all('.recovery-codes code').map(({ text }) => text);
  expect(new Set(codes).size).toBe(8);
  expect(await reach(visitor, visitor.token, LOA1_5)).toBe(LOA1_5);
  expect(await statusOf(visitor, LOA2)).toBe(REFUSED);
  expect((await mailsTo(visitor, 2)).map(({ text }) => text).join()).toContain('Herstelcodes uitgegeven');

  const [lost] = await tokensOf(visitor);
  const phoneless = await new Visitor(federation, visitor.user).open(`/tokens/${lost.id}/revoke`);
  await (await phoneless.follow('Use a recovery code')).post('/recover', {
    code: codes[3].toLowerCase().replaceAll('-', ' '),
  });
  await (await phoneless.open(`/tokens/${lost.id}/revoke`)).post('/revoke');
  await (await withPasskey(phoneless)).post('/self-assert');
  expect(await reach(phoneless, phoneless.token, LOA1_5)).toBe(LOA1_5);
  expect(JSON.parse((await phoneless.open('/tokens/export')).page.body)).toMatchObject({
    mail: visitor.user.mail,
    recoveryCodesLeft: 7,
  });

  const thief = await new Visitor(federation, visitor.user).open('/tokens/recover');
  const statuses = [];
  for (let count = 0; count < 21 && !statuses.includes(429); count++)
    statuses.push((await thief.post('/recover', { code: codes[3] })).page.status);
  expect(new Set(statuses)).toEqual(new Set([422, 429]));
});

test('replicas that race on one user keep the limit, and a revocation beats vetting', SLOW, async () => {
  const { user } = newcomer('example.net');
  const tabs = await Promise.all([1, 2, 3, 4].map(() => new Visitor(federation, user).open('/tokens/new/webauthn')));
  await Promise.all(tabs.map((tab) => tab.addPasskey(new Authenticator())));
  expect(tabs.map(({ page }) => page.status).sort()).toEqual([200, 200, 409, 409]);

  for (const [index, { page, registration }] of tabs.filter(({ page }) => page.status === 200).entries()) {
    await Promise.all([
      api(`/registrations/${registration}/vet`, { document: 'passport' }, index),
      api(`/tokens/${page.url.split('/').at(-1)}/revoke`, { reason: 'Lost' }, index + 1),
    ]);
  }
  expect(await tokensOf({ user })).toEqual([]);
  expect(await statusOf({ user }, LOA2)).toBe(REFUSED);
});

test('a forgotten person is gone at once, the log still replays, and they can enrol anew', SLOW, async () => {
  const user = federation.user();
  const visitor = await new Visitor(federation, user).open('/tokens');
  expect((await federation.stepUp(wiki, user, { classes: [LOA2] })).classRef).toBe(LOA2);
  const exported = JSON.parse(await federation.run('export', user.subject));
  expect(exported).toMatchObject({ subject: user.subject, mail: user.mail, tokens: [{ level: 2 }] });
  expect(exported.logins.at(-1)).toMatchObject({ service: wiki.entityId, outcome: 'granted', level: 2 });
  const waiting = await asking(visitor);
  const rename = (await visitor.follow('Authenticator app')).form('/rename');

  await federation.run('forget', user.subject);
  expect((await waiting.stepUp(user)).status).toBe(REFUSED);
  expectRefusal(await visitor.browser.submit(rename), /session has ended/);
  expect((await ra.open(`/desk?q=${user.uid}`)).page.text).toContain('0 people found');
  expect((await mailsTo(visitor, 1))[0].subject).toBe('Personal data and tokens erased');
  await federation.importTokens([user]);
  expect(await statusOf(visitor, LOA2)).toBe(REFUSED);

  await ra.vet((await withPasskey(visitor)).registration, visitor.token);
  expect(await reach(visitor, visitor.token)).toBe(LOA2);
  expect(JSON.parse(await federation.run('log', 'replay', '--json'))).toMatchObject({
    logins: expect.toSatisfy((count) => count > 4),
    mismatches: 0,
  });
});

describe('a login to the portal', () => {
  test('counts once, and only in the browser that began it', async () => {
    const [owner, other] = [newcomer(), await newcomer().open('/tokens')];
    const response = (await owner.approach('/tokens')).fill('SAMLResponse');
    expectRefusal(await other.browser.submit(response), /another browser/);
    expectRefusal(await owner.browser.submit(response), /already used/);
    expect((await other.open('/tokens')).page.text).toContain(other.user.uid);
  });

  test('is not had with an assertion for another SP', async () => {
    const visitor = newcomer();
    const { action } = (await visitor.approach('/tokens')).fill('SAMLResponse');
    const { fields } = (await federation.login(wiki, visitor.user)).page.fill('SAMLResponse');
    expectRefusal(await visitor.browser.submit({ action, fields }), /Destination/);
  });

  test('leads only to its own pages, and ends at logging out', async () => {
    const visitor = await newcomer().open('/login?next=//example.com/tokens');
    expect(visitor.page.url).toBe(`${federation.registryUrl}/tokens`);
    const cookies = visitor.browser.cookies.getCookiesSync(federation.registryUrl).map(String);
    await visitor.post('/logout');
    for (const cookie of cookies) visitor.browser.cookies.setCookieSync(cookie, federation.registryUrl);
    expect((await visitor.approach('/tokens')).kind).toBe('hand-over');
  });

  test('works for a user without an institution, a name or a usable address', async () => {
    const visitor = newcomer();
    const attributes = { [ATTRIBUTE.institution]: undefined, [ATTRIBUTE.displayName]: undefined };
    visitor.idp = { attributes: { ...attributes, [ATTRIBUTE.mail]: ['one@example.org, two@example.org'] } };
    await ra.vet((await withPasskey(visitor)).registration, visitor.token);
    expect(ra.page.text).toMatch(/The token is active.*No institution/);
    expect([...mailbox.for('one@example.org'), ...mailbox.for('two@example.org')]).toEqual([]);
  });
});

test('the command suspends and unlocks, and a mail that is refused changes nothing', SLOW, async () => {
  const user = federation.user();
  const visitor = Object.assign(new Visitor(federation, user), {
    idp: { attributes: { [ATTRIBUTE.mail]: ['nobody@example.org'] } },
  });
  await visitor.open('/tokens');
  const which = ['--subject', user.subject, '--token', (await tokensOf(visitor))[0].id];
  const { code, stderr } = await federation.attempt('tokens', 'suspend', ...which, '--reason', 'On leave');
  expect([code, stderr]).toEqual([0, expect.stringMatching(/was not sent \(EENVELOPE 550\)/)]);
  expect(await statusOf(visitor, LOA2)).toBe(REFUSED);
  await federation.run('tokens', 'unlock', ...which);
  expect((await federation.stepUp(wiki, user, { classes: [LOA2] })).classRef).toBe(LOA2);
});

test('the commands list what they made, and name what they cannot use', SLOW, async () => {
  expect(JSON.parse(await federation.run('roles', 'list', '--json'))).toEqual([
    { subject: ra.user.subject, institution: '*', role: 'administrator' },
  ]);
  const create = ['credentials', 'create', 'helpdesk', '--institution', '*', '--scope'];
  for (const [args, message] of [
    [[...create, 'tokens:read'], /has this name already/],
    [[...create, 'tokens:write'], /tokens:write.* is not a scope/],
    [['forget', 'a typo'], /no such person/],
  ]) {
    expect(await federation.attempt(...args)).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  }
  await federation.run('credentials', 'revoke', 'helpdesk');
  expect(await api('/tokens')).toMatchObject({ status: 401 });

  expect(await federation.run('check')).toMatch(/ok +The mail server/);
  const env = { STILE_SMTP_URL: mailbox.settings.url.replace('stile:', 'other:') };
  expect((await runStile(['check', '--config', federation.config], { env })).stderr).toMatch(
    /mail server .* cannot be used/,
  );
});

test('posts that never finish their body keep nobody out of the portal', async () => {
  for (const { plan } of federation.serversOf('token-registry')) {
    await stallPosts(plan.registryPort, new URL(`${federation.registryUrl}/logout`).pathname, 2 * CONCURRENT);
  }
  expect((await federation.browser().open(`${federation.registryUrl}/logged-out`)).status).toBe(200);
});

test("a name with characters that samlify cannot verify still logs in, through the real signer's Response", async () => {
  const visitor = newcomer();
  const attributes = { ...visitor.user.attributes, [ATTRIBUTE.displayName]: ['Zoë\u2028de\rWit'] };
  Object.defineProperty(visitor.user, 'attributes', { value: attributes });
  expect((await visitor.open('/tokens')).page.text).toContain('Zoë de Wit');
});
