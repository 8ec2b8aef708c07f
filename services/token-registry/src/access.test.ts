// Every route, tried by every kind of caller on a person of example.org. A route that is not in a table fails a test.

import { Credentials, renewRecoveryCodes, SCOPES } from '@stile/registry';
import type { FastifyInstance } from 'fastify';
import { TOTP } from 'otpauth';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { API_ROUTES } from './admin-api/routes.ts';
import { PORTAL_ROUTES } from './server.ts';
import { BASE_PATH, ELSEWHERE, HOME, newFolder, Replica, settingsIn } from './testing/replica.ts';

const folder = newFolder();
let replica: Replica;
let app: FastifyInstance;
beforeAll(async () => {
  replica = await Replica.open(folder.path);
  app = await replica.serve(settingsIn(folder.path));
});
afterAll(async () => {
  await replica.close();
  folder.remove();
});

/** Has a vetted token, a pending one, recovery codes and a role. */
async function newTarget() {
  const person = replica.person(HOME, { displayName: 'Zoë Target' });
  const token = await replica.give(person);
  const login = replica.loginOf(person, token);
  const pending = await replica.register(person, login);
  const issued = replica.registry.codes.newRecoveryCodes();
  await replica.registry.run(person.subject, renewRecoveryCodes({ login, policy: replica.policy }, HOME, issued), {
    kind: 'user',
    login,
  });
  await replica.office().grant(person.name, HOME, 'ra');
  return { ...person, token, pending, recoveryCode: issued.codes[0] };
}

const versionOf = ({ subject }) => replica.registry.aggregate(subject).user.version;
const keyOf = ({ method, path }) => `${method} ${path}`;

function urlOf(key, target) {
  const isAboutPending = /activate|self-assert|request-vetting/.test(key);
  const values = {
    token: isAboutPending ? target.pending.id : target.token,
    person: target.subject,
    code: target.pending.code,
    institution: HOME,
    provider: 'tiqr',
  };
  return key.split(' ')[1].replace(/:(\w+)/g, (_, name) => values[name]);
}

describe('the portal', () => {
  async function colleague(home, role, institution, { vetted = true, withToken = true } = {}) {
    const person = replica.person(home);
    const token = await replica.give(person, vetted);
    if (role) await replica.office().grant(person.name, institution, role);
    return replica.sessionOf(person, withToken ? token : undefined);
  }

  const CALLERS = {
    stranger: async () => ({ cookie: '', csrf: '' }),
    password: (target) => replica.sessionOf(target),
    owner: (target) => replica.sessionOf(target, target.token),
    user: () => colleague(HOME),
    otherUser: () => colleague(ELSEWHERE),
    raByPassword: () => colleague(HOME, 'ra', HOME, { withToken: false }),
    raSelfAsserted: () => colleague(HOME, 'ra', HOME, { vetted: false }),
    otherRa: () => colleague(ELSEWHERE, 'ra', ELSEWHERE),
    otherAdmin: () => colleague(ELSEWHERE, 'administrator', ELSEWHERE),
    ra: () => colleague(HOME, 'ra', HOME),
    guestRa: () => colleague(ELSEWHERE, 'ra', HOME),
    admin: () => colleague(HOME, 'administrator', HOME),
    globalAdmin: () => colleague(ELSEWHERE, 'administrator', '*'),
  };
  const ADMINS = ['admin', 'globalAdmin'];
  const OFFICIALS = ['ra', 'guestRa', ...ADMINS];
  const OWNER = ['password', 'owner'];

  // Who gets to see the person by a route, and who gets to change them. The owner is an RA too.
  const TABLE = {
    'GET /tokens': { sees: OWNER },
    'GET /tokens/export': { sees: ['owner'] },
    'GET /tokens/recover': {},
    'POST /tokens/recover': { changes: OWNER },
    'POST /tokens/recovery-codes': { changes: ['owner'] },
    'GET /tokens/:token': { sees: OWNER },
    'POST /tokens/:token/rename': { changes: ['owner'] },
    'POST /tokens/:token/request-vetting': { sees: ['owner'] },
    'POST /tokens/:token/activate': { changes: ['owner'] },
    'POST /tokens/:token/self-assert': { changes: ['owner'] },
    'GET /tokens/:token/revoke': { sees: ['owner'] },
    'POST /tokens/:token/revoke': { changes: ['owner'] },
    'GET /tokens/new/totp': {},
    'POST /tokens/new/totp': { changes: ['owner'] },
    'GET /tokens/new/webauthn': { sees: ['owner'] },
    // No passkey is sent here. It shares its guard with the route for apps.
    'POST /tokens/new/webauthn': {},
    // These types are not set up here. Their own tests try the same guard, under portal/.
    'GET /tokens/new/yubikey': {},
    'POST /tokens/new/yubikey': {},
    'GET /tokens/new/sms': {},
    'POST /tokens/new/sms': {},
    'POST /tokens/new/sms/send': {},
    'GET /tokens/new/provider/:provider': {},
    'POST /tokens/new/provider/:provider': {},
    'GET /tokens/new/answer': {},
    'POST /desk/vet/send': {},
    'POST /desk/vet/visit': {},
    'GET /desk/vet/answer': {},
    'GET /desk': { sees: ['owner', ...OFFICIALS] },
    'GET /desk/people/:person': { sees: ['owner', ...OFFICIALS] },
    'GET /desk/tokens/:token/suspend': { sees: OFFICIALS },
    'POST /desk/tokens/:token/suspend': { changes: OFFICIALS },
    'GET /desk/tokens/:token/unlock': { sees: OFFICIALS },
    'POST /desk/tokens/:token/unlock': { changes: OFFICIALS },
    'GET /desk/tokens/:token/revoke': { sees: OFFICIALS },
    'POST /desk/tokens/:token/revoke': { changes: OFFICIALS },
    'GET /desk/people/:person/recovery-codes/revoke': { sees: OFFICIALS },
    'POST /desk/people/:person/recovery-codes/revoke': { changes: OFFICIALS },
    'GET /desk/roles': { sees: ADMINS },
    'POST /desk/roles': { changes: ADMINS },
    'POST /desk/roles/withdraw': { changes: ADMINS },
    'GET /desk/vet': { sees: OFFICIALS },
    'POST /desk/vet/prove': { sees: OFFICIALS },
    'POST /desk/vet/confirm': { changes: OFFICIALS },
    'POST /logout': {},
  };

  function send(method, url, { cookie }, fields) {
    const form = new URLSearchParams(fields).toString();
    const headers = { cookie, 'content-type': 'application/x-www-form-urlencoded' };
    return app.inject(
      method === 'GET'
        ? { url: `${BASE_PATH}${url}?${form}`, headers }
        : { method, url: BASE_PATH + url, headers, payload: form },
    );
  }

  /** With all that the route could want, so that only the caller's rights decide. */
  async function attempt(key, session, target, csrf = session.csrf) {
    const codeOf = (secret) => new TOTP({ secret }).generate();
    const fields = {
      csrf: session.csrf,
      q: target.name,
      registration: target.pending.code,
      code: key.endsWith('/recover') ? target.recoveryCode : codeOf(target.pending.enrolment.credential.secret),
      ...{ label: 'New', reason: 'Lost', document: 'passport', number: '123456', checked: 'yes' },
      ...{ subject: target.name, person: target.subject, institution: HOME, role: 'administrator' },
    };
    if (key === 'POST /desk/vet/confirm') {
      const { body } = await send('POST', '/desk/vet/prove', session, fields);
      fields.proved = /name="proved" value="([^"]+)"/.exec(body)?.[1] ?? '';
    }
    if (key === 'POST /tokens/new/totp') {
      const { body } = await send('GET', '/tokens/new/totp', session, {});
      fields.code = codeOf(/secret=(\w+)/.exec(body)?.[1] ?? 'AAAAAAAA');
    }
    return send(key.split(' ')[0], urlOf(key, target), session, { ...fields, csrf });
  }

  test('the table has every route', () => {
    expect(Object.keys(TABLE).sort()).toEqual(PORTAL_ROUTES.map(keyOf).sort());
  });

  test.each(Object.keys(TABLE))('%s', async (key) => {
    const found = { sees: [], changes: [] };
    let target = await newTarget();
    for (const [name, logIn] of Object.entries(CALLERS)) {
      const before = versionOf(target);
      const { statusCode, body, headers } = await attempt(key, await logIn(target), target);
      expect(statusCode, name).toBeLessThan(500);
      if (name === 'stranger')
        expect(headers.location ?? statusCode).toSatisfy(
          (it) => it === 403 || /^\/registry\/(login\?|logged-out)/.test(it),
        );
      // The navigation names the visitor, a refusal links back, and a search repeats what was typed.
      const shown =
        `${statusCode < 400 ? body : ''} ${headers.location?.startsWith(`${BASE_PATH}/tokens/`) ? headers.location : ''}`.replace(
          /<header>.*<\/nav>/s,
          '',
        );
      const tells = [
        target.token,
        target.pending.id,
        target.subject,
        ...(key === 'GET /desk' || key === 'GET /desk/roles' ? [] : ['Zoë Target']),
      ];
      if (versionOf(target) > before) {
        found.changes.push(name);
        target = await newTarget();
      } else if (tells.some((tell) => shown.includes(tell))) found.sees.push(name);
    }
    expect(found).toEqual({ sees: [], changes: [], ...TABLE[key] });
  });

  test.each(Object.keys(TABLE).filter((key) => key.startsWith('POST')))(
    '%s needs the CSRF token of its own session',
    async (key) => {
      const target = await newTarget();
      const session = await CALLERS[key.includes('/desk') ? 'admin' : 'owner'](target);
      const before = versionOf(target);
      const { statusCode, body } = await attempt(key, session, target, (await CALLERS.user()).csrf);
      expect([statusCode, body.includes('form-expired'), versionOf(target)]).toEqual([403, true, before]);
    },
  );
});

describe('the API', () => {
  // The scope of each route, and its status for a credential of another institution. Lists come back empty.
  const TABLE = {
    'GET /tokens': ['tokens:read', 200],
    'GET /tokens/:token': ['tokens:read', 404],
    'POST /tokens/:token/suspend': ['tokens:manage', 404],
    'POST /tokens/:token/unlock': ['tokens:manage', 404],
    'POST /tokens/:token/revoke': ['tokens:manage', 404],
    'GET /registrations/:code': ['tokens:vet', 404],
    'POST /registrations/:code/vet': ['tokens:vet', 404],
    'GET /people': ['tokens:read', 200],
    'GET /people/:person': ['tokens:read', 404],
    'GET /people/:person/history': ['tokens:read', 404],
    'POST /people/:person/recovery-codes/revoke': ['tokens:manage', 404],
    'POST /exports': ['people:export', 404],
    'POST /erasures': ['people:erase', 404],
    'GET /roles': ['roles:manage', 200],
    'POST /roles': ['roles:manage', 403],
    'DELETE /people/:person/roles/:institution': ['roles:manage', 403],
  };
  const bearers = {};
  beforeAll(async () => {
    const credentials = new Credentials(replica.registry);
    const issue = (name, terms) =>
      credentials.issue({ name, scopes: SCOPES, institutions: [HOME], level: 2, expiresAt: null, ...terms });
    for (const scope of SCOPES) bearers[scope] = await issue(scope, { scopes: [scope] });
    bearers.elsewhere = await issue('elsewhere', { institutions: [ELSEWHERE] });
    bearers.expired = await issue('expired', { expiresAt: Date.now() });
    bearers.replaced = await issue('replaced');
    await credentials.revoke('replaced');
    const current = await issue('replaced');
    bearers.wrong = current.slice(0, -1) + (current.endsWith('0') ? '1' : '0');
  });

  function attempt(key, target, headers) {
    const [method, path] = key.split(' ');
    const { name: subject } = target;
    const bodies = {
      '/exports': { subject },
      '/erasures': { subject },
      '/roles': { subject, institution: HOME, role: 'administrator' },
    };
    const payload = bodies[path] ?? (path.endsWith('/vet') ? { document: 'passport 123456' } : { reason: 'Lost' });
    const query = { '/tokens': { subject }, '/people': { q: subject }, '/roles': { limit: 500 } }[path];
    return app.inject({
      method,
      url: `${BASE_PATH}/api/v1${urlOf(key, target)}`,
      headers,
      ...(method === 'GET' ? { query } : method === 'POST' && { payload }),
    });
  }

  test('the table has every route', () => {
    expect(Object.keys(TABLE).sort()).toEqual(API_ROUTES.map(keyOf).sort());
  });

  test.each(Object.entries(TABLE))('%s', async (key, [scope, elsewhere]) => {
    const target = await newTarget();
    const before = versionOf(target);
    const as = (name) => attempt(key, target, { authorization: `Bearer ${bearers[name]}` });
    const refused = [
      [401, await attempt(key, target, {})],
      [401, await attempt(key, target, { cookie: (await replica.sessionOf(target, target.token)).cookie })],
      ...(await Promise.all(['expired', 'replaced', 'wrong'].map(async (name) => [401, await as(name)]))),
      ...(await Promise.all(SCOPES.filter((other) => other !== scope).map(async (other) => [403, await as(other)]))),
      [elsewhere, await as('elsewhere')],
    ];
    expect(refused.map(([, { statusCode }]) => statusCode)).toEqual(refused.map(([status]) => status));
    expect(refused.map(([, { body }]) => body).join()).not.toContain(target.subject);
    expect(versionOf(target)).toBe(before);

    const allowed = await as(scope);
    expect(allowed.statusCode).toBeLessThan(300);
    if (key.startsWith('GET') || key === 'POST /exports') expect(allowed.body).toContain(target.subject);
    else expect(replica.registry.view.history(target.subject).at(-1).actor).toEqual({ kind: 'api', id: scope });
  });
});
