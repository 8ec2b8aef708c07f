import { deflateRawSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { claimedRequestId } from './bindings/claimed.ts';
import { outline } from './diagnosis/outline.ts';
import { concealedCause } from './encryption/concealed.ts';
import { readAggregate } from './metadata/aggregate.ts';
import { readServiceProviders } from './metadata/service-provider.ts';
import { acs, entity, group, key, spRole } from './metadata/testing/samples.ts';
import { readPostRequest } from './request/read.ts';
import { encrypted, withEncryptedAssertion } from './testing/encryptor.ts';
import { KEYS, LIMITS, refusalOf, SAML, swap } from './testing/parties.ts';
import { EXPECTED_REQUEST, queryOf, REQUEST, readQuery } from './testing/requests.ts';
import { assertionIn, RESPONSE, readXml, signed } from './testing/responses.ts';
import { signXml } from './testing/signer.ts';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join('');
const base64 = (bytes) => Buffer.from(bytes).toString('base64');
const inNamespace = (uri, content) => `<x xmlns:p="urn:${uri}">${content}</x>`;
const inSignedInfo = (xml, markup) => swap(/(<ds:SignatureMethod [^>]*)\/>/, `$1>${markup}</ds:SignatureMethod>`)(xml);
const signGroup = (content, attributes = '') =>
  signXml(group(`<Issuer xmlns="${SAML}"></Issuer>${content}`, `ID="root" ${attributes}`), 'root');
const codeOf = async (call) => (await refusalOf(call))?.code;

const SIGNED_RESPONSE = signed();
const SIGNED_REQUEST = signXml(REQUEST, '_request');
const AGGREGATE = signGroup(entity());
const TRUSTED = [KEYS.peer.certificate];

const READERS = {
  "a Response's SignedInfo": (markup) => readXml(inSignedInfo(SIGNED_RESPONSE, markup)),
  'a Response under a genuine signature': (markup) => readXml(swap('</saml:Subject>', `$&${markup}`)(SIGNED_RESPONSE)),
  'the search for its login': (markup) => claimedRequestId(base64(inSignedInfo(SIGNED_RESPONSE, markup)), LIMITS),
  'a posted request': (markup) =>
    readPostRequest(base64(deflateRawSync(inSignedInfo(SIGNED_REQUEST, markup))), undefined, EXPECTED_REQUEST),
  'a redirect': (markup) => readQuery(queryOf(swap('</saml:Issuer>', `$&${markup}`)(REQUEST))),
  'an outline': (markup) => outline(inSignedInfo(SIGNED_RESPONSE, markup), LIMITS),
  metadata: (markup) => readServiceProviders(entity(spRole() + markup)),
  "an aggregate's SignedInfo": (markup) => readAggregate(inSignedInfo(AGGREGATE, markup), TRUSTED),
  "an aggregate's entity": (markup) => readAggregate(swap('</md:SPSSODescriptor>', `$&${markup}`)(AGGREGATE), TRUSTED),
};

describe.each(Object.entries(READERS))('%s', (_, read) => {
  test.each([
    ['one long namespace', inNamespace('a'.repeat(30_000), '<p:a/>'.repeat(1000)), 'xml-namespace-too-long'],
    ['one long prefix', `<x xmlns:${'p'.repeat(2000)}="urn:a"/>`, 'xml-namespace-too-long'],
    ['a namespace on many elements', inNamespace('a'.repeat(1000), '<p:a/>'.repeat(1000)), 'xml-too-repetitive'],
    ['a namespace on many attributes', inNamespace('a'.repeat(1000), '<a p:b=""/>'.repeat(1000)), 'xml-too-repetitive'],
    ['a namespace that needs escapes', inNamespace('&amp;'.repeat(40), '<p:a/>'.repeat(1000)), 'xml-too-repetitive'],
    ['much text deep down', `${'<a>'.repeat(55)}${'>'.repeat(30_000)}${'</a>'.repeat(55)}`, 'xml-too-deep'],
    ['many attributes', `<x${times(257, (index) => ` xml:a${index}=""`)}/>`, 'xml-too-many-attributes'],
  ])('refuses %s', async (_, markup, code) => {
    expect(await codeOf(() => read(markup))).toBe(code);
  });
});

test('the same limits hold inside an encrypted assertion', async () => {
  const xml = inSignedInfo(signed(RESPONSE, 'assertion'), inNamespace('a'.repeat(1000), '<p:a/>'.repeat(1000)));
  expect(concealedCause(await refusalOf(() => readXml(withEncryptedAssertion(xml)))).code).toBe('xml-too-repetitive');
});

test('encrypted attributes cannot ask for any number of private-key operations', async () => {
  const place = (wrap) => ({ inside: '<xenc:EncryptedKey/>'.repeat(7) + wrap() });
  const attribute = encrypted('EncryptedAttribute', '<saml:Attribute Name="a"/>', { place });
  const withParts = (count) => signed(swap('</saml:Attribute>', `$&${attribute.repeat(count)}`)(RESPONSE), 'response');
  expect((await assertionIn(withParts(32))).attributes).toHaveLength(34);
  expect(await codeOf(() => readXml(withParts(33)))).toBe('list-too-long');
});

test('a long SignedInfo is refused before it is canonicalised', async () => {
  expect(await codeOf(() => READERS["a Response's SignedInfo"]('>'.repeat(15_000)))).toBe('signature-invalid');
  expect(await codeOf(() => READERS["a Response's SignedInfo"]('>'.repeat(17_000)))).toBe('signature-malformed');
});

test('a request of a few hundred bytes cannot inflate to a large tree', async () => {
  expect(await codeOf(() => READERS['a redirect']('<a/>'.repeat(15_000)))).toBe('xml-too-large');
  expect(await codeOf(() => READERS['a redirect']('<a b="" c="" d=""/>'.repeat(1000)))).toBe('xml-too-large');
});

test('thousands of short values in a namespace of ordinary length are read', async () => {
  const values = `<saml:AttributeValue><l xmlns="urn:mace:example.org:attribute-def:groups">${'<v>1</v>'.repeat(3000)}</l></saml:AttributeValue>`;
  const { attributes } = await assertionIn(signed(swap('</saml:Attribute>', `${values}$&`)(RESPONSE), 'response'));
  expect(attributes[0].values[1].text).toHaveLength(3000);
});

test('long tags of a group are not parsed again for each of many small entities', async () => {
  const xml = signGroup('<md:EntityDescriptor/>'.repeat(200), `Name="${'a'.repeat(10_000)}"`);
  expect(await codeOf(() => readAggregate(xml, TRUSTED))).toBe('xml-too-repetitive');
});

test.each([
  ['a long chain', entity(spRole(key(Array(9).fill('AAAA')) + acs())), 'more than 8 certificates'],
  ['many keys', entity(spRole(key('AAAA').repeat(65) + acs())), 'more than 64 signing certificates'],
  [
    'much to inherit',
    group(
      `<md:Extensions><EntityAttributes xmlns="urn:oasis:names:tc:SAML:metadata:attribute"><Attribute xmlns="${SAML}" Name="${'a'.repeat(9000)}"/></EntityAttributes></md:Extensions>${entity()}`,
    ),
    'hand down more than 8192',
  ],
])('an entity with %s is left out, and the rest of the aggregate loads', (_, xml, fault) => {
  const { serviceProviders, unreadable } = readAggregate(
    signGroup(xml + entity(spRole(), 'entityID="urn:b"')),
    TRUSTED,
  );
  expect(serviceProviders.map(({ entityId }) => entityId)).toEqual(['urn:b']);
  expect(unreadable).toMatchObject([{ fault: expect.stringContaining(fault) }]);
});
