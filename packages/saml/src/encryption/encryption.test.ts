import { randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import xmlEncryption from '@authenio/xml-encryption';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { SamlError } from '../errors.ts';
import { writeSuccess } from '../response/write.ts';
import { ASSERTION_ELEMENT, encrypted, withEncryptedAssertion } from '../testing/encryptor.ts';
import { GATEWAY, KEYS, refusalOf, SAML, swap, XENC, XENC11 } from '../testing/parties.ts';
import { ANSWER, AS_SP, NAMESPACES, RESPONSE, readXml, responseAround, SUCCESS, signed } from '../testing/responses.ts';
import { INCLUSIVE, signXml } from '../testing/signer.ts';
import { parseXml } from '../xml/parse.ts';

const CIPHERS = [128, 192, 256].flatMap((bits) => [`${XENC11}aes${bits}-gcm`, `${XENC}aes${bits}-cbc`]);
const CBC = { cipher: `${XENC}aes128-cbc` };
const byAssertion = signed(RESPONSE, 'assertion');
const [assertion] = ASSERTION_ELEMENT.exec(byAssertion);
const around = (plaintext, options) => responseAround(encrypted('EncryptedAssertion', plaintext, options));
const digest = (uri) => `<ds:DigestMethod Algorithm="${uri}"/>`;
const mask = (hash) => `<MGF xmlns="${XENC11}" Algorithm="${XENC11}mgf1${hash}"/>`;
const retrieval = `<ds:RetrievalMethod URI="#key" Type="${XENC}EncryptedKey"/>`;

describe('an encrypted assertion from upstream', () => {
  test.each(CIPHERS)('opens under %s, whichever part is signed', async (cipher) => {
    const inner = withEncryptedAssertion(byAssertion, { cipher });
    expect(await readXml(inner)).toEqual(SUCCESS);
    expect(await readXml(signed(inner, 'response'))).toEqual(SUCCESS);
    expect(await readXml(signed(withEncryptedAssertion(RESPONSE, { cipher }), 'response'))).toEqual(SUCCESS);
  });

  test.each([
    ['a named SHA-1 digest', { parameters: digest('http://www.w3.org/2000/09/xmldsig#sha1') }],
    [
      'SHA-256 under a SHA-1 mask',
      { parameters: digest(`${XENC}sha256`), oaep: { oaepHash: 'sha256', mgf1Hash: 'sha1' } },
    ],
    ['the newer identifier', { transport: `${XENC11}rsa-oaep` }],
    [
      'SHA-512 throughout',
      {
        transport: `${XENC11}rsa-oaep`,
        parameters: mask('sha512') + digest(`${XENC}sha512`),
        oaep: { oaepHash: 'sha512', mgf1Hash: 'sha512' },
      },
    ],
    [
      'a label',
      {
        parameters: '<xenc:OAEPparams>bGFiZWw=</xenc:OAEPparams>',
        oaep: { oaepHash: 'sha1', mgf1Hash: 'sha1', oaepLabel: Buffer.from('label') },
      },
    ],
    ['the key beside the data', { place: (wrap) => ({ beside: wrap() }) }],
    ['a RetrievalMethod', { place: (wrap) => ({ inside: retrieval, beside: wrap({ attributes: 'Id="key"' }) }) }],
    ['a KeyName', { place: (wrap) => ({ inside: '<ds:KeyName>k</ds:KeyName>', beside: wrap() }) }],
    ['a key for someone else first', { place: (wrap) => ({ inside: wrap({ to: KEYS.stranger }) + wrap() }) }],
    [
      'our key after those of twenty others',
      {
        place: (wrap) => ({
          beside:
            wrap({ to: KEYS.stranger, attributes: 'Recipient="urn:other"' }).repeat(20) +
            wrap({ attributes: `Recipient="${GATEWAY}"` }),
        }),
      },
    ],
  ])('opens with %s', async (_, options) => {
    expect(await readXml(around(assertion, options))).toEqual(SUCCESS);
  });

  test('opens with either key during a roll-over', async () => {
    const decryptionKeys = [KEYS.stranger.privateKey, KEYS.gateway.privateKey];
    for (const to of [KEYS.stranger, KEYS.gateway]) {
      expect(await readXml(around(assertion, { to }), { decryptionKeys })).toEqual(SUCCESS);
    }
  });

  const standalone = ASSERTION_ELEMENT.exec(RESPONSE)[0].replace(' ID=', ` ${NAMESPACES}$&`);
  test.each([
    ['leans on the namespaces around it', assertion],
    ['has a byte order mark and a declaration', `\uFEFF<?xml version="1.0" encoding="UTF-8"?>\r\n${assertion}\r\n`],
    ['is in UTF-16', Buffer.from(`\uFEFF${assertion}`, 'utf16le')],
    ['was signed inclusively by itself', signXml(standalone, '_assertion', { canonicalisation: INCLUSIVE })],
    [
      'was signed inclusively in its Response',
      ASSERTION_ELEMENT.exec(signed(RESPONSE, 'assertion', { canonicalisation: INCLUSIVE }))[0],
    ],
  ])('opens when it %s', async (_, plaintext) => {
    expect(await readXml(around(plaintext))).toEqual(SUCCESS);
  });

  test('is checked like any other once it is open', async () => {
    const refusal = await refusalOf(() => readXml(around(assertion), { audience: 'urn:other' }));
    expect(refusal).toMatchObject({ code: 'audience-mismatch' });
  });
});

describe('encrypted parts of an assertion', () => {
  const NAME_ID = /<saml:NameID.*?<\/saml:NameID>/g;
  const ATTRIBUTE = /<saml:Attribute .*/g;

  test('EncryptedID and EncryptedAttribute read like their plain forms, also inside each other', async () => {
    const xml = RESPONSE.replace(NAME_ID, (it) => encrypted('EncryptedID', it)).replace(
      /<saml:Attribute .*?<\/saml:Attribute>/gs,
      (it) => encrypted('EncryptedAttribute', it, CBC),
    );
    expect(await readXml(signed(xml))).toEqual(SUCCESS);
    expect(await readXml(withEncryptedAssertion(signed(xml, 'assertion')))).toEqual(SUCCESS);
  });

  test('several may share one EncryptedKey', async () => {
    const key = randomBytes(16);
    let count = 0;
    const place = (wrap) => ({ inside: retrieval, beside: count++ === 0 ? wrap({ attributes: 'Id="key"' }) : '' });
    const xml = RESPONSE.replace(ATTRIBUTE, (it) => encrypted('EncryptedAttribute', it, { key, place }));
    expect(await readXml(signed(xml))).toEqual(SUCCESS);
  });

  test('one that cannot be opened is refused, not skipped', async () => {
    const xml = RESPONSE.replace(ATTRIBUTE, (it) => encrypted('EncryptedAttribute', it, { to: KEYS.stranger }));
    await expect(readXml(signed(xml))).rejects.toMatchObject({ code: 'decryption-failed' });
  });
});

describe('every decryption failure looks the same', () => {
  const flip =
    (at, bits = 0xff) =>
    (bytes) =>
      bytes.map((byte, index) => (index === (at + bytes.length) % bytes.length ? byte ^ bits : byte));
  const faceOf = (error) => ({
    ...error,
    known: error instanceof SamlError,
    message: error.message,
    cause: error.cause,
  });
  const face = async (xml) => faceOf(await refusalOf(() => readXml(xml)));
  const otherKey = around(assertion, { to: KEYS.stranger });

  test('as a 400 that names decryption', async () => {
    expect(await face(otherKey)).toMatchObject({ known: true, code: 'decryption-failed', httpStatus: 400 });
  });

  test.each([
    ['no key', around(assertion, { place: () => ({}) })],
    ['a key of the wrong size', swap('aes128', 'aes256')(around(assertion))],
    ['RSA 1.5', around(assertion, { transport: `${XENC}rsa-1_5` })],
    ['Triple DES', around(assertion, { cipher: `${XENC}tripledes-cbc` })],
    ['a bad tag', around(assertion, { damage: flip(-1) })],
    ['a short ciphertext', around(assertion, { damage: (bytes) => bytes.subarray(0, 5) })],
    ['bad padding', around(assertion, { ...CBC, damage: flip(-17) })],
    ['half a block', around(assertion, { ...CBC, damage: (bytes) => bytes.subarray(0, -8) })],
    ['a CipherReference', swap(/CipherValue/g, 'CipherReference')(around(assertion))],
    ['bytes that are not text', around(Buffer.of(0xc3, 0x28), CBC)],
    ['text that is not XML', around('<a', CBC)],
    ['a DOCTYPE', around(`<!DOCTYPE a>${assertion}`, CBC)],
    ['another element', around('<saml:NameID/>', CBC)],
    ['a plaintext that closes its context', around(`${assertion}</plaintext><plaintext>`, CBC)],
    ['an altered assertion', around(assertion.replace('alice', 'admin'), CBC)],
    ['an unsigned assertion', withEncryptedAssertion(RESPONSE, CBC)],
  ])('%s', async (_, xml) => {
    expect(await face(xml)).toEqual(await face(otherKey));
  });

  test('and is held back to the same moment', async () => {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    const answered = vi.fn();
    for (const xml of [otherKey, withEncryptedAssertion(RESPONSE, CBC)]) readXml(xml).catch(answered);
    await vi.advanceTimersByTimeAsync(19);
    expect(answered).not.toHaveBeenCalled();
    await vi.advanceTimersByTimeAsync(1);
    expect(answered).toHaveBeenCalledTimes(2);
  });

  test('any flipped bits under CBC', async () => {
    const expected = await face(otherKey);
    // Not in the Signature or the padding, where a change may mean nothing.
    const place = fc.oneof(fc.integer({ min: 0, max: 100 }), fc.integer({ min: -900, max: -1 }));
    await fc.assert(
      fc.asyncProperty(place, fc.integer({ min: 1, max: 255 }), async (at, bits) => {
        expect(await face(around(assertion, { ...CBC, damage: flip(at, bits) }))).toEqual(expected);
      }),
      { seed: 1, numRuns: 60 },
    );
  });
});

describe('an assertion encrypted for a service', () => {
  const encryptedFor = (methods, certificate = KEYS.peer.certificate) =>
    writeSuccess({ ...ANSWER, encryption: { certificate, methods } }, KEYS.gateway);

  test.each(CIPHERS)('uses %s if the service lists it first among those we have', async (cipher) => {
    const xml = await encryptedFor([`${XENC}tripledes-cbc`, `${XENC}rsa-1_5`, cipher, ...CIPHERS]);
    expect(xml.match(/(?<=EncryptionMethod Algorithm=")[^"]*/g)).toEqual([cipher, `${XENC}rsa-oaep-mgf1p`]);
    expect(xml).not.toContain('Zoë');
    expect(await readXml(xml, AS_SP)).toMatchObject({ assertion: { attributes: ANSWER.attributes } });
  });

  test('uses AES-256-GCM otherwise, and is signed and whole by itself', async () => {
    const xml = await encryptedFor([]);
    expect(xml).toContain(`${XENC11}aes256-gcm`);
    const plaintext = await promisify(xmlEncryption.decrypt)(xml, { key: KEYS.peer.privatePem });
    const root = parseXml(plaintext, { maxDepth: 64 });
    expect([root.namespaceURI, root.localName, root.childNodes[1].localName]).toEqual([SAML, 'Assertion', 'Signature']);
  });

  test('needs an RSA key', async () => {
    await expect(encryptedFor([], KEYS.ec.certificate)).rejects.toMatchObject({ code: 'key-unsupported' });
  });
});
