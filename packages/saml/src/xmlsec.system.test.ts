import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeRedirect } from './bindings/redirect.ts';
import { STATUS } from './names.ts';
import { writeRedirectRequest } from './request/write.ts';
import { writeFailure, writeSuccess } from './response/write.ts';
import { anyElement, PREFIXES, responseWithValue } from './testing/content.ts';
import { ACS, GATEWAY, KEYS, LIMITS, LOA2, MORE, NOW, SSO, swap, XENC, XENC11 } from './testing/parties.ts';
import { ANSWER, assertionIn, RESPONSE, readXml, SUCCESS } from './testing/responses.ts';
import { ENVELOPED, EXCLUSIVE, INCLUSIVE } from './testing/signer.ts';
import { NAMINGS } from './testing/spelling.ts';
import { validate, xmlsecDecrypt, xmlsecEncrypt, xmlsecSign, xmlsecVerify } from './testing/xmlsec.ts';

const CIPHERS = [128, 192, 256].flatMap((bits) => [`${XENC11}aes${bits}-gcm`, `${XENC}aes${bits}-cbc`]);
const METHODS = [
  EXCLUSIVE,
  `${EXCLUSIVE}WithComments`,
  INCLUSIVE,
  `${INCLUSIVE}#WithComments`,
  'http://www.w3.org/2006/12/xml-c14n11',
  'http://www.w3.org/2006/12/xml-c14n11#WithComments',
];
const signBoth = (xml, signing) => xmlsecSign(xmlsecSign(xml, 'Assertion', signing), 'Response', signing);

describe('what xmlsec1 signs or encrypts is read', () => {
  const commented = swap('alice@', 'alice<!-- a -->@')(RESPONSE);

  test.each([
    ...METHODS.map((canonicalisation) => ({ canonicalisation })),
    { transforms: [ENVELOPED] },
    { prefixes: ['#default', 'xs', 'samlp'] },
    { algorithm: `${MORE}rsa-sha512`, digest: `${MORE}sha384` },
    { algorithm: `${MORE}ecdsa-sha256`, key: KEYS.ec },
  ])('signature %#', async (signing) => {
    expect(await readXml(signBoth(commented, signing))).toEqual(SUCCESS);
  });

  test.each(Object.entries(NAMINGS))('%s', async (_, vary) => {
    expect(await readXml(signBoth(vary(RESPONSE), { canonicalisation: INCLUSIVE }))).toEqual(SUCCESS);
    expect(await readXml(signBoth(vary(RESPONSE), { prefixes: ['#default', 'unused'] }))).toEqual(SUCCESS);
  });

  test.each(METHODS)('xml: attributes around the assertion, under %s', async (canonicalisation) => {
    const xml = swap('ID="_response"', '$& xml:lang="nl" xml:space="preserve" xml:id="outer"')(RESPONSE);
    expect(await readXml(signBoth(xml, { canonicalisation }))).toEqual(SUCCESS);
  });

  test('the whole document, with what stands around its root', async () => {
    const xml = xmlsecSign(`<?before a?><!-- b -->${RESPONSE}<?after?>`, 'Response', { emptyUri: true });
    expect(await readXml(xml)).toEqual(SUCCESS);
  });

  test.each(CIPHERS)('%s', async (cipher) => {
    expect(await readXml(xmlsecEncrypt(xmlsecSign(RESPONSE, 'Assertion'), cipher, KEYS.gateway))).toEqual(SUCCESS);
  });
});

describe('what the gateway writes passes xmlsec1 and the schemas', () => {
  test('both tools do refuse a bad message', async () => {
    const xml = await writeSuccess(ANSWER, KEYS.gateway);
    expect(() => validate(swap('Version=', 'Edition=')(xml))).toThrow(/fails to validate/);
    expect(() => xmlsecVerify(swap('f00d', 'beef')(xml), 'Assertion')).toThrow(/FAIL/);
    expect(() => xmlsecVerify(xml, 'Response', KEYS.stranger)).toThrow(/FAIL/);
  });

  test('a request', async () => {
    const scoping = {
      proxyCount: 1,
      idpList: [{ providerId: 'urn:a' }],
      getComplete: 'urn:b',
      requesterIds: ['urn:c'],
    };
    const request = { id: '_up', issuer: GATEWAY, destination: SSO, acsUrl: ACS, now: NOW, scoping };
    const url = await writeRedirectRequest(
      { ...request, forceAuthn: true, isPassive: true, requestedContext: { comparison: 'exact', classes: [LOA2] } },
      KEYS.gateway,
    );
    expect(() => validate(decodeRedirect(new URL(url).search, LIMITS))).not.toThrow();
  });

  test.each([
    ['RSA', KEYS.gateway],
    ['EC', KEYS.ec],
  ])('a success and a failure, signed with an %s key', async (_, key) => {
    const extras = { sessionNotOnOrAfter: NOW, proxyRestriction: { count: 0, audiences: ['urn:a'] } };
    const attributes = [...ANSWER.attributes, { name: 'nil', values: [{ text: '', nil: true }] }];
    const success = await writeSuccess({ ...ANSWER, ...extras, attributes }, key);
    const status = { code: STATUS.responder, subCode: STATUS.authnFailed, message: 'Cancelled' };
    for (const xml of [success, await writeFailure({ ...ANSWER, status }, key)]) {
      expect(() => validate(xml)).not.toThrow();
      expect(() => xmlsecVerify(xml, 'Response', key)).not.toThrow();
    }
    expect(() => xmlsecVerify(success, 'Assertion', key)).not.toThrow();
  });

  test.each(CIPHERS)('an assertion encrypted with %s', async (cipher) => {
    const encryption = { certificate: KEYS.peer.certificate, methods: [cipher] };
    const xml = await writeSuccess({ ...ANSWER, encryption }, KEYS.gateway);
    expect(() => validate(xml)).not.toThrow();
    expect(() => xmlsecVerify(xml, 'Response')).not.toThrow();
    expect(() => xmlsecVerify(xmlsecDecrypt(xml, KEYS.peer), 'Assertion')).not.toThrow();
  });
});

test('any XML in an attribute has the same canonical form for xmlsec1, coming in and going out', async () => {
  const signing = fc.record({
    canonicalisation: fc.constantFrom(EXCLUSIVE, ...METHODS),
    prefixes: fc.subarray(['#default', ...PREFIXES]),
  });
  const outer = fc.constantFrom('', 'xmlns="urn:a"', 'xmlns:é="urn:a" xmlns:B="urn:ab"');
  await fc.assert(
    fc.asyncProperty(anyElement, signing, outer, async (element, options, declarations) => {
      const xml = responseWithValue(element).replace('ID="_response"', `${declarations} $&`);
      const { attributes } = await assertionIn(xmlsecSign(xml, 'Assertion', options));
      const answer = await writeSuccess({ ...ANSWER, attributes: [...attributes, ...ANSWER.attributes] }, KEYS.gateway);
      xmlsecVerify(answer, 'Response');
    }),
    { seed: 1, numRuns: 40 },
  );
});
