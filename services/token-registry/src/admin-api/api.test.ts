import { Validator } from '@seriousme/openapi-schema-validator';
import { Credentials, importTokens, SCOPES } from '@stile/registry';
import type { FastifyInstance } from 'fastify';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { BASE_PATH, ELSEWHERE, HOME, newFolder, Replica, settingsIn } from '../testing/replica.ts';
import { API_ROUTES } from './routes.ts';

const folder = newFolder();
let replica: Replica;
let app: FastifyInstance;
let bearer: string;
const issue = (name, terms = {}) =>
  new Credentials(replica.registry).issue({
    name,
    scopes: SCOPES,
    institutions: [HOME],
    level: 2,
    expiresAt: null,
    ...terms,
  });
beforeAll(async () => {
  replica = await Replica.open(folder.path);
  app = await replica.serve(settingsIn(folder.path));
  bearer = await issue('helpdesk');
});
afterAll(async () => {
  await replica.close();
  folder.remove();
});

const call = (method, path, payload?, headers = {}) =>
  app.inject({
    method,
    url: `${BASE_PATH}/api/v1${path}`,
    payload,
    headers: { authorization: `Bearer ${bearer}`, ...headers },
  });

/** The answer, which must be just what the route's schema describes. */
async function answer(id, path, payload?) {
  const route = API_ROUTES.find((each) => each.id === id);
  const reply = await call(route.method, path, payload);
  expect(reply.statusCode, reply.body).toBe(200);
  expect(route.response.parse(reply.json())).toEqual(reply.json());
  return reply.json();
}

test('the OpenAPI document is valid, needs no credential, and describes every route', async () => {
  const document = (await app.inject(`${BASE_PATH}/api/v1/openapi.json`)).json();
  expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
  const operations = Object.values(document.paths).flatMap(Object.values);
  expect(operations.map(({ operationId }) => operationId).sort()).toEqual(API_ROUTES.map(({ id }) => id).sort());
  expect(document.servers).toEqual([{ url: 'https://tokens.example.org/registry/api/v1' }]);
  expect(document.paths['/tokens/{token}'].get.responses[200].content['application/json'].schema).toEqual({
    $ref: '#/components/schemas/Token',
  });
  expect(document.components.schemas.Person.properties.tokens.items).toEqual({ $ref: '#/components/schemas/Token' });
  expect(document.paths['/tokens'].get.parameters.find(({ name }) => name === 'limit')).toMatchObject({
    required: false,
    schema: { type: 'integer', maximum: 500 },
  });
});

test('the OpenAPI document leaves responses open to new fields, and request bodies closed', async () => {
  const { paths, components } = (await app.inject(`${BASE_PATH}/api/v1/openapi.json`)).json();
  const { requestBody, responses } = paths['/people/{person}/recovery-codes/revoke'].post;
  expect(requestBody.content['application/json'].schema.additionalProperties).toBe(false);
  expect(JSON.stringify([components.schemas, paths['/tokens'].get.responses])).not.toContain(
    '"additionalProperties":false',
  );
  expect(Object.keys(components.schemas)).toEqual(['Token', 'Person', 'Event', 'Appointment', 'Problem']);
  expect(responses[204]).toEqual({ description: 'Done' });
  expect(responses[404]).toEqual({
    description: 'person-unknown',
    content: { 'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } } },
  });
});

test('a token is vetted, suspended, unlocked and revoked, and the history tells who and why', async () => {
  const person = replica.person(HOME, { displayName: 'Zoë Ångström' });
  const { id, code, enrolment } = await replica.register(person);
  const typed = encodeURIComponent(` ${code.slice(0, 4)}–${code.slice(4)}`.toLowerCase().replaceAll('0', 'o'));
  expect(await answer('getRegistration', `/registrations/${typed}`)).toMatchObject({
    person: { subject: person.name },
    token: { id, level: null },
  });
  expect(await answer('vetRegistration', `/registrations/${code}/vet`, { document: 'passport 123456' })).toMatchObject({
    state: 'vetted',
    level: 2,
  });
  expect((await call('GET', `/registrations/${code}`)).json().code).toBe('code-unknown');
  expect(await answer('suspendToken', `/tokens/${id}/suspend`, { reason: 'Left\r\non a train' })).toMatchObject({
    suspended: true,
    level: null,
  });
  expect(await answer('unlockToken', `/tokens/${id}/unlock`, { reason: 'Found' })).toMatchObject({
    suspended: false,
    level: 2,
  });
  const exported = await answer('exportPerson', '/exports', { subject: person.name });
  expect(JSON.stringify(exported)).not.toContain(enrolment.credential.secret);
  expect(exported.history.map(({ reason }) => reason)).toContain('Found');
  expect(await answer('revokeToken', `/tokens/${id}/revoke`, { reason: 'Broken' })).toMatchObject({ state: 'revoked' });
  expect((await call('POST', `/tokens/${id}/unlock`, { reason: 'Mended' })).json().code).toBe('wrong-state');

  expect((await answer('getHistory', `/people/${person.subject}/history`)).items).toMatchObject([
    { type: 'TokenRegistered', actor: { kind: 'user' } },
    { type: 'TokenVetted', method: 'api', document: 'passport 123456', actor: { name: 'helpdesk' } },
    { reason: 'Left on a train' },
    { reason: 'Found' },
    { reason: 'Broken' },
  ]);
  expect((await answer('searchPeople', '/people?q=ANGSTROM+zoe')).items).toMatchObject([{ id: person.subject }]);
  expect(await answer('erasePerson', '/erasures', { subject: person.name })).toEqual({ changed: true });
  expect(await answer('erasePerson', '/erasures', { subject: person.name })).toEqual({ changed: false });
  expect((await answer('searchPeople', '/people?q=angstrom')).total).toBe(0);
});

test('a role is withdrawn by a client that names JSON on a request without a body', async () => {
  const person = replica.person();
  await replica.office().grant(person.name, HOME, 'ra');
  const reply = await call('DELETE', `/people/${person.subject}/roles/${HOME}`, undefined, JSON_TYPE);
  expect(reply.json()).toEqual({ changed: true });
});

test('pages hold each token once, also when tokens are revoked in between', async () => {
  const person = replica.person();
  const given = [];
  for (let count = 0; count < 7; count++) given.push(await replica.give(person));
  const seen = [];
  for (let after = ''; after !== null; ) {
    const page = await answer(
      'listTokens',
      `/tokens?${new URLSearchParams({ subject: person.name, limit: '3', after })}`,
    );
    seen.push(page.items.map(({ id }) => id));
    await replica.registry.revoke(person.name, page.items[0].id);
    after = page.next;
  }
  expect(seen.map(({ length }) => length)).toEqual([3, 3, 1]);
  expect(seen.flat()).toEqual(given.sort());
});

test('a person of two institutions is shown in part, and neither exported nor erased by one', async () => {
  const person = replica.person();
  const own = await replica.give(person);
  const foreign = { id: 'foreign', type: 'totp', institution: ELSEWHERE, vetted: true, credential: {} };
  await replica.registry.run(person.subject, importTokens(person.name, [foreign]), { kind: 'command' });
  expect((await answer('getPerson', `/people/${person.subject}`)).tokens).toMatchObject([{ id: own }]);
  expect((await answer('getHistory', `/people/${person.subject}/history`)).total).toBe(2);
  for (const path of ['/exports', '/erasures'])
    expect((await call('POST', path, { subject: person.name })).statusCode).toBe(403);
});

test('a credential vets nothing above its level', async () => {
  const { code } = await replica.register(replica.person());
  const authorization = `Bearer ${await issue('weak', { level: 1.5 })}`;
  expect(
    (await call('POST', `/registrations/${code}/vet`, { document: 'passport' }, { authorization })).json().code,
  ).toBe('level-too-low');
});

const JSON_TYPE = { 'content-type': 'application/json' };
test.each([
  ['no reason', ['POST', '/tokens/x/revoke', { reason: ' \n' }], 400, /body\.reason/],
  ['no body', ['POST', '/erasures'], 400, /body/],
  ['a mistyped key', ['POST', '/erasures', { subject: 'x', dryRun: true }], 400, /dryRun/],
  ['a mistyped filter', ['GET', '/tokens?subjekt=x'], 400, /subjekt/],
  ['a repeated filter', ['GET', '/tokens?subject=x&subject=y'], 400, /query\.subject/],
  ['a limit that is too large', ['GET', '/tokens?limit=501'], 400, /query\.limit.*500/],
  [
    'a pattern for an institution',
    ['POST', '/roles', { subject: 'x', role: 'ra', institution: '*.org' }],
    400,
    /in full/,
  ],
  [
    'an address for an institution',
    ['POST', '/roles', { subject: 'x', role: 'ra', institution: 'Ann@example.org' }],
    400,
    /names a person/,
  ],
  [
    'an institution on two lines',
    ['POST', '/roles', { subject: 'x', role: 'ra', institution: 'a\nb' }],
    400,
    /one line/,
  ],
  ['broken JSON', ['POST', '/erasures', '{', JSON_TYPE], 400, /JSON/],
  [
    'a form',
    ['POST', '/erasures', 'subject=x', { 'content-type': 'application/x-www-form-urlencoded' }],
    415,
    /application\/json/,
  ],
  ['a body that is too large', ['POST', '/erasures', { subject: 'x'.repeat(200_000) }], 413, /too large/],
  ['a broken escape', ['GET', '/tokens/%zz'], 400, /URL/],
  ['an unknown route', ['PUT', '/tokens'], 404, /openapi\.json/],
])('%s gets a problem that names it', async (_name, request, status, detail) => {
  const reply = await call(...request);
  expect(reply.headers['content-type']).toMatch(/^application\/problem\+json/);
  expect({ ...reply.json(), sent: reply.statusCode }).toMatchObject({
    status,
    sent: status,
    detail: expect.stringMatching(detail),
  });
});
