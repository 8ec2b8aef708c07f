import { deflateRawSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { all, DSIG, KEYS, LOA2, refusalOf, SAML, SAMLP, SP, SSO, swap } from '../testing/parties.ts';
import { EXPECTED_REQUEST, REQUEST } from '../testing/requests.ts';
import { signXml } from '../testing/signer.ts';
import { readPostRequest } from './read.ts';

const adding = (markup) => swap('</saml:Issuer>', `</saml:Issuer>${markup}`);
const subject = (name) => `<saml:Subject><saml:NameID>${name}</saml:NameID></saml:Subject>`;
const ALICE = adding(subject('alice'))(REQUEST);
const signed = (xml = ALICE, signing = {}) => signXml(xml, '_request', signing);
const read = (xml, changes = {}, relayState = undefined) =>
  readPostRequest(Buffer.from(xml).toString('base64'), relayState, { ...EXPECTED_REQUEST, ...changes });

test.each([
  ['as it is', (xml) => xml],
  ['compressed', deflateRawSync],
  ['in UTF-16', (xml) => Buffer.from(`\uFEFF${xml}`, 'utf16le')],
])('a signed request is read %s', (_how, pack) => {
  expect(read(pack(signed()), {}, 'back')).toMatchObject({
    issuer: SP,
    subject: { value: 'alice' },
    requestedContext: { classes: [LOA2] },
    relayState: 'back',
  });
});

const signature = /<ds:Signature[\s>].*<\/ds:Signature>/s.exec(signed())[0];
const forged = all(swap('alice', 'mallory'), swap('_request', '_forged'))(ALICE);

test.each([
  ['signature-missing', 'no signature', ALICE],
  ['signature-invalid', "a stranger's key", signed(ALICE, { key: KEYS.stranger })],
  ['algorithm-sha1', 'a SHA-1 signature', signed(ALICE, { algorithm: `${DSIG}rsa-sha1` })],
  ['algorithm-sha1', 'a SHA-1 digest', signed(ALICE, { digest: `${DSIG}sha1` })],
  ['digest-mismatch', 'another name', swap('alice', 'mallory')(signed())],
  ['signature-missing', 'a signed request inside', adding(`<samlp:Extensions>${signed()}</samlp:Extensions>`)(forged)],
  [
    'signature-malformed',
    "an inner request's signature",
    adding(`${signature}<samlp:Extensions>${ALICE}</samlp:Extensions>`)(forged),
  ],
  ['request-expired', 'an old IssueInstant', signed(swap('T12:00', 'T11:49')(ALICE))],
  ['destination-mismatch', 'the bare origin as Destination', signed(swap(SSO, new URL(SSO).origin)(ALICE))],
  ['sp-unknown', 'an unknown Issuer', signed(swap(SP, 'urn:other')(ALICE))],
  ['request-too-large', 'too much XML', ALICE + ' '.repeat(70_000)],
  ['request-too-large', 'too much once inflated', deflateRawSync(ALICE + ' '.repeat(70_000))],
  ['message-missing', 'nothing in it', ''],
])('%s: a request with %s, bare or not', async (code, _what, xml) => {
  for (const isBare of [() => false, () => true])
    expect(await refusalOf(() => read(xml, { isBare }))).toMatchObject({ code });
});

test('nothing is read from inside the Signature, and a comment cuts no name short', () => {
  const smuggled = swap('</ds:Signature>', `<ds:Object>${subject('mallory')}</ds:Object></ds:Signature>`);
  expect(read(smuggled(signed(REQUEST))).subject).toBeUndefined();
  expect(read(swap('alice', 'al<!---->ice')(signed())).subject.value).toBe('alice');
});

test('RelayState has its limit here too', async () => {
  expect(await refusalOf(() => read(signed(), {}, 'x'.repeat(5000)))).toMatchObject({ code: 'relay-state-too-long' });
});

test('of a bare request, what does not count is not refused either', () => {
  const odd = all(
    swap(' ID=', ' ProtocolBinding="urn:artifact" AssertionConsumerServiceIndex="x" ID='),
    swap('<samlp:RequestedAuthnContext>', '<samlp:RequestedAuthnContext Comparison="any">'),
    adding(`${subject('\n alice ')}<samlp:NameIDPolicy Format="urn:odd"/><samlp:Scoping ProxyCount="0"/>`),
  );
  const { id, issuer, issueInstant, ...rest } = read(signed(odd(REQUEST)), { isBare: () => true });
  expect(rest).toEqual({
    forceAuthn: false,
    isPassive: false,
    requestedContext: { classes: [LOA2] },
    subject: { value: 'alice' },
  });
});

test("extensions give each attribute's first value, and the names that are fit to show", () => {
  const values = '<AttributeValue> a@example.org </AttributeValue><AttributeValue>b</AttributeValue>';
  const name = (language, text) => `<u:DisplayName xml:lang="${language}">${text}</u:DisplayName>`;
  const xml = adding(`<Extensions xmlns="${SAMLP}">
    <g:UserAttributes xmlns:g="urn:mace:surf.nl:stepup:gssp-extensions" xmlns="${SAML}">
      <Attribute Name="mail">${values}</Attribute><Attribute Name="empty"/>
    </g:UserAttributes>
    <u:UIInfo xmlns:u="urn:oasis:names:tc:SAML:metadata:ui">
      ${name('en-GB', ' The\n\u202Ewiki ')}${name('nl', 'x'.repeat(101))}${name('__proto__', 'x')}
    </u:UIInfo>
  </Extensions>`)(REQUEST);
  expect(read(signed(xml), { withExtensions: true }).extensions).toEqual({
    userAttributes: [{ name: 'mail', value: 'a@example.org' }],
    displayNames: { 'en-gb': 'The wiki' },
  });
  expect(read(signed(xml)).extensions).toBeUndefined();
});
