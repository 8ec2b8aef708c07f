import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  ATTRIBUTE,
  all,
  attribute,
  BINDING,
  CIPHER,
  childNames,
  first,
  IDP,
  KEYS,
  LOA1,
  LOA2,
  MINUTE,
  NAME_ID,
  readNameId,
  ServiceProvider,
  texts,
  URI_NAME_FORMAT,
} from '../support/index.ts';
import { SLOW, useFederation } from '../support/suite.ts';

const wiki = new ServiceProvider('wiki', { keys: [KEYS.sp, KEYS.next, KEYS.ec] });
const portal = new ServiceProvider('portal', {
  acs: [
    { path: '/first', index: 1 },
    { path: '/default', index: 5, isDefault: true },
    { path: '/last?a=1&b=2', index: 9 },
  ],
});
const sealed = new ServiceProvider('sealed', { policy: { encrypt: true } });
const outer = new ServiceProvider('outer', { policy: { sign: 'response' } });
const inner = new ServiceProvider('inner', { policy: { sign: 'assertion' } });
const frugal = new ServiceProvider('frugal', { policy: { attributes: [ATTRIBUTE.mail, ATTRIBUTE.subject] } });
const lenient = new ServiceProvider('lenient', { policy: { nameIdPolicy: 'ignore' } });

const federation = useFederation({
  // As behind a proxy that ends TLS. The browser reaches this name on loopback.
  baseUrl: 'https://gateway.example.org/step-up',
  serviceProviders: [wiki, portal, sealed, outer, inner, frugal, lenient],
  users: { vetted: 12 },
});
const anyone = () => federation.user('no token');
const answerTo = (options, sp = wiki) => federation.answer(sp, anyone(), options);

test('the metadata names both roles at the promised addresses', async () => {
  const base = `${federation.baseUrl}/authentication`;
  const { headers } = await federation.browser().open(`${base}/metadata`);
  expect(headers['content-type']).toMatch(/xml/);
  expect(federation.gateway).toMatchObject({
    entityId: `${base}/metadata`,
    ssoUrl: `${base}/single-sign-on`,
    acsUrl: `${base}/consume-assertion`,
    encryptionCertificates: [expect.anything()],
  });
});

test("over https, the browser's cookie is Secure and comes along with the IdP's cross-site POST", async () => {
  const { page } = await federation.begin(wiki);
  const [cookie, ...others] = page.headers['set-cookie'];
  expect(others).toEqual([]);
  for (const part of [/^__Host-/, /; Secure/, /; HttpOnly/, /; SameSite=None/]) expect(cookie).toMatch(part);
});

describe("the SP's request", () => {
  const lowerCase = (value) => encodeURIComponent(value).replace(/%../g, (octet) => octet.toLowerCase());

  test.each([
    ['SHA-384', { method: 'rsa-sha384' }],
    ['SHA-512', { method: 'rsa-sha512' }],
    ['ECDSA', { method: 'ecdsa-sha256', key: KEYS.ec }],
    ["the SP's second key", { key: KEYS.next }],
    ['lower-case escapes', { encode: lowerCase }],
    ['its parameters in another order', { tamper: (query) => query.split('&').reverse().join('&') }],
  ])('may be signed with %s', async (_, raw) => {
    const answer = await answerTo({ raw: { ...raw, relayState: '/a b?c=é' } });
    expect(answer).toMatchObject({ classRef: LOA1, relayState: '/a b?c=é' });
  });

  test.each([
    ['by default', {}, '/default'],
    ['by URL', { AssertionConsumerServiceURL: `${portal.origin}/last?a=1&b=2` }, '/last?a=1&b=2'],
    ['by index', { AssertionConsumerServiceIndex: '1' }, '/first'],
  ])('chooses its ACS %s, for a success and a failure', async (_, attributes, path) => {
    const success = await answerTo({ raw: { attributes } }, portal);
    expect(success).toMatchObject({ status: 'Success', acsUrl: portal.origin + path });
    expect(attribute(first(success.assertion, 'SubjectConfirmationData'), 'Recipient')).toBe(portal.origin + path);
    const failure = await answerTo({ raw: { attributes, classes: [LOA2] } }, portal);
    expect(failure).toMatchObject({ status: 'Requester/NoAuthnContext', acsUrl: portal.origin + path });
  });
});

describe('RelayState', () => {
  test('is left out if none came', async () => {
    expect((await answerTo({})).relayState).toBeUndefined();
  });

  test.each([
    ['escapes', 'https://wiki.example.com/?next=%2Fa%20b&x=1+2#top'],
    ['markup', `"'><script>alert(1)</script>&amp; Zoë 🦉`],
    ['4 KiB', 'x/'.repeat(2048)],
  ])('with %s returns unchanged, and is not sent upstream', async (_, relayState) => {
    const user = federation.user();
    const login = await federation.login(wiki, user, { raw: { relayState, classes: [LOA2] } });
    expect(Buffer.byteLength(login.upstream.relayState ?? '')).toBeLessThanOrEqual(80);
    expect(login.upstream.relayState).not.toBe(relayState);
    expect((await login.stepUp(user)).relayState).toBe(relayState);
  });
});

describe('the request to the IdP', () => {
  test('comes from the gateway, names the SP, and asks for no level', async () => {
    const { upstream, request } = await federation.begin(wiki, { classes: [LOA2] });
    const { element } = upstream;
    expect(upstream.id).not.toBe(request.id);
    expect(texts(element, 'Issuer')).toEqual([federation.gateway.entityId]);
    expect(attribute(element, 'Destination')).toBe(IDP.ssoUrl);
    expect(attribute(element, 'AssertionConsumerServiceURL')).toBe(federation.gateway.acsUrl);
    expect(attribute(element, 'ProtocolBinding')).toBe(BINDING.post);
    expect(texts(element, 'RequesterID')).toEqual([wiki.entityId]);
    expect(Number(attribute(first(element, 'Scoping'), 'ProxyCount'))).toBeGreaterThan(0);
    expect(texts(element, 'AuthnContextClassRef')).toEqual([]);
  });

  test('counts the hop, keeps the IDPList and extends the requesters', async () => {
    const entries = [{ providerId: 'https://a.example/idp', name: 'A & B' }, { providerId: 'https://b.example/idp' }];
    const scoping = { proxyCount: 3, idpList: [{ entries }], requesterId: ['https://behind.example/sp'] };
    const { element } = (await federation.begin(wiki, { scoping })).upstream;
    expect(attribute(first(element, 'Scoping'), 'ProxyCount')).toBe('2');
    expect(
      all(element, 'IDPEntry').map((it) => ({ providerId: attribute(it, 'ProviderID'), name: attribute(it, 'Name') })),
    ).toEqual(entries);
    expect(texts(element, 'RequesterID')).toEqual(['https://behind.example/sp', wiki.entityId]);
  });

  test('is not made if ProxyCount is 0', async () => {
    const login = await federation.begin(wiki, { scoping: { proxyCount: 0 }, relayState: 'r' });
    const expected = { status: 'Responder/ProxyCountExceeded', message: undefined, relayState: 'r' };
    expect(await login.answer()).toMatchObject(expected);
  });
});

describe("the IdP's Response", () => {
  test.each([
    ['only the Response signed', { sign: 'response' }],
    ['only the Assertion signed', { sign: 'assertion' }],
    ['its second key, unnamed', { key: KEYS.next, keyInfo: false }],
    ['ECDSA', { key: KEYS.ec, method: 'ecdsa-sha256' }],
    ['a clock two minutes ahead', { clock: 2 * MINUTE }],
    ['an expiry one minute ago', { clock: -6 * MINUTE }],
    ...Object.keys(CIPHER).map((encrypt) => [encrypt, { encrypt }]),
    ['encryption, and only the Assertion signed', { encrypt: 'aes256-gcm', sign: 'assertion' }],
  ])('is accepted with %s', async (_, idp) => {
    const user = anyone();
    expect((await federation.answer(wiki, user, { idp })).attributes[ATTRIBUTE.mail]).toEqual([user.mail]);
  });

  test('is accepted with 2,000 groups', async () => {
    const groups = Array.from({ length: 2000 }, (_, index) => `urn:collab:group:example.org:course-${index}`);
    expect((await answerTo({ idp: { attributes: { groups }, sign: 'response' } })).attributes.groups).toEqual(groups);
  });

  test('is not passed on if its ProxyRestriction forbids that', async () => {
    const rewrite = (xml) => xml.replace('</saml:Conditions>', '<saml:ProxyRestriction Count="0"/>$&');
    const answer = await answerTo({ idp: { rewrite } });
    expect(answer.status).toBe('Responder/RequestDenied');
    expect(childNames(answer.response)).not.toContain('Assertion');
  });
});

describe('the subject', () => {
  const targetedId = {
    value: 'pairwise-7',
    format: NAME_ID.persistent,
    nameQualifier: IDP.entityId,
    spNameQualifier: wiki.entityId,
  };
  const noInternalId = { [ATTRIBUTE.subject]: undefined };

  test('with the internal attribute, the upstream NameID is passed on and the attribute is not', async () => {
    const user = anyone();
    const answer = await federation.answer(wiki, user, {
      idp: { attributes: { [ATTRIBUTE.targetedId]: [targetedId] } },
    });
    expect(answer.nameId).toEqual(user.nameId);
    expect(answer.xml).not.toContain(user.subject);
  });

  test('without it, the NameID finds the token, and the SP gets eduPersonTargetedID', async () => {
    const user = federation.user();
    const attributes = { ...noInternalId, [ATTRIBUTE.targetedId]: [targetedId] };
    const idp = { nameId: { value: user.subject, format: NAME_ID.unspecified }, attributes };
    const answer = await federation.stepUp(wiki, user, { classes: [LOA2], idp });
    expect(answer.nameId).toEqual(targetedId);
    expect(readNameId(first(answer.assertion, 'AttributeStatement'))).toEqual(targetedId);
    expect(answer.xml).not.toContain(user.subject);
  });

  test('with neither, the SP gets the upstream NameID', async () => {
    const user = anyone();
    expect((await federation.answer(wiki, user, { idp: { attributes: noInternalId } })).nameId).toEqual(user.nameId);
  });

  test('it is compared exactly', async () => {
    const user = federation.user();
    const idp = { attributes: { [ATTRIBUTE.subject]: [user.subject.toUpperCase()] } };
    expect((await federation.answer(wiki, user, { classes: [LOA2], idp })).status).toBe('Requester/NoAuthnContext');
  });

  test('a Subject in the request is stepped up if that user logs in', async () => {
    const user = federation.user();
    const answer = await federation.stepUp(wiki, user, { raw: { subject: user.nameId, classes: [LOA2] } });
    expect(answer).toMatchObject({ classRef: LOA2, nameId: user.nameId });
  });

  test('and is refused, before any prompt, if another does', async () => {
    const raw = { subject: anyone().nameId, classes: [LOA2] };
    expect((await federation.answer(wiki, federation.user(), { raw })).status).toBe('Responder/UnknownPrincipal');
  });

  test.each([NAME_ID.persistent, NAME_ID.unspecified])('a persistent NameID meets the policy %s', async (format) => {
    const user = anyone();
    expect((await federation.answer(wiki, user, { nameIdFormat: format })).nameId).toEqual(user.nameId);
  });

  test('a request for a transient NameID gets a new one each time', async () => {
    const user = anyone();
    const ask = async () => (await federation.answer(wiki, user, { nameIdFormat: NAME_ID.transient })).nameId;
    const [one, two] = [await ask(), await ask()];
    expect(one.format).toBe(NAME_ID.transient);
    expect(new Set([one.value, two.value, user.nameId.value]).size).toBe(3);
  });

  test('a NameIDPolicy that cannot be met is refused, unless the policy says to ignore it', async () => {
    const ask = { nameIdFormat: NAME_ID.kerberos };
    expect((await answerTo(ask)).status).toBe('Requester/InvalidNameIDPolicy');
    expect((await answerTo(ask, lenient)).nameId.format).toBe(NAME_ID.persistent);
  });
});

describe('attributes', () => {
  test('pass through with their NameFormat', async () => {
    const user = federation.user();
    const { [ATTRIBUTE.subject]: _, ...released } = user.attributes;
    const answer = await federation.stepUp(wiki, user, { classes: [LOA2] });
    expect(answer.attributes).toEqual(released);
    const formats = all(answer.assertion, 'Attribute').map((it) => attribute(it, 'NameFormat'));
    expect(new Set(formats)).toEqual(new Set([URI_NAME_FORMAT]));
  });

  test('keep any text', SLOW, async () => {
    const awkward = [
      ' ',
      '\t',
      '\r',
      '\n',
      '\r\n',
      '<',
      '&amp;',
      ']]>',
      '<!--',
      '"',
      "'",
      '$&',
      '{ID}',
      '\\',
      '\uFEFF',
      '\u0085',
      '\u2028',
    ];
    const xmlCharacter = fc
      .string({ unit: 'binary', minLength: 1, maxLength: 1 })
      .filter((it) => /^[ -\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]$/u.test(it));
    const text = fc.string({ unit: fc.oneof(fc.constantFrom(...awkward), xmlCharacter) });
    const survives = fc.asyncProperty(fc.array(text, { minLength: 10, maxLength: 30 }), async (values) => {
      expect((await answerTo({ idp: { attributes: { note: values } } })).attributes.note).toEqual(values);
    });
    await fc.assert(survives, { seed: 2026, numRuns: 12, endOnFailure: true });
  });
});

describe('options of an SP', () => {
  const signedParts = ({ response }) => all(response, 'Signature').map((it) => it.parentNode.localName);

  test('the assertion is encrypted, also if it came encrypted', async () => {
    const user = federation.user();
    const answer = await federation.stepUp(sealed, user, { classes: [LOA2], idp: { encrypt: 'aes128-cbc' } });
    expect(answer).toMatchObject({ classRef: LOA2, attributes: { [ATTRIBUTE.mail]: [user.mail] } });
    expect(childNames(answer.response)).toEqual(['Issuer', 'Signature', 'Status', 'EncryptedAssertion']);
    expect(answer.xml).not.toContain(user.uid);
  });

  test('it chooses what is signed, but a failure always is', async () => {
    expect(signedParts(await answerTo({}, outer))).toEqual(['Response']);
    expect(signedParts(await answerTo({}, inner))).toEqual(['Assertion']);
    expect(signedParts(await answerTo({ classes: [LOA2] }, inner))).toEqual(['Response']);
  });

  test('it gets only the attributes listed, and never the internal one', async () => {
    const user = anyone();
    expect((await federation.answer(frugal, user)).attributes).toEqual({ [ATTRIBUTE.mail]: [user.mail] });
  });
});
