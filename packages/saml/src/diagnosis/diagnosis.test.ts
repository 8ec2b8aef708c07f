import { deflateSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { withEncryptedAssertion } from '../testing/encryptor.ts';
import { DSIG, IDP, KEYS, LIMITS, MORE, refusalOf, swap, XENC } from '../testing/parties.ts';
import { EXPECTED_REQUEST, queryOf, REQUEST, readQuery } from '../testing/requests.ts';
import { EXPECTED_RESPONSE, RESPONSE, readXml, signed } from '../testing/responses.ts';
import { signOctets } from '../testing/signer.ts';
import { explainRequestRefusal, explainResponseRefusal, outline } from './index.ts';

describe('a refused request is explained', () => {
  const good = queryOf(REQUEST, { relayState: 'a b~' });
  const octets = good.replace(/&Signature=.*/, '');
  const signedAs = (sent, text, algorithm = 'sha256') =>
    `${sent}&Signature=${encodeURIComponent(signOctets(text, algorithm, KEYS.peer.privateKey))}`;
  const reversed = octets.split('&').reverse().join('&');
  const ecdsa = { key: KEYS.ec, algorithm: `${MORE}ecdsa-sha256`, relayState: 'a' };

  test.each([
    ['another key', queryOf(REQUEST, { key: KEYS.stranger }), /made with another key/],
    ['escapes turned to lower case', good.replace(/%../g, (code) => code.toLowerCase()), /re-encoded/],
    [
      'escapes turned to upper case',
      signedAs(
        octets,
        octets.replace(/%../g, (code) => code.toLowerCase()),
      ),
      /re-encoded/,
    ],
    ['a query written again as a form', new URLSearchParams(good).toString(), /re-encoded/],
    ['values signed unescaped', signedAs(octets, decodeURIComponent(octets)), /before percent-encoding/],
    ['another order', signedAs(reversed, reversed), /in that order/],
    ['RelayState added', `${queryOf()}&RelayState=a`, /added after signing/],
    ['an empty RelayState dropped', queryOf(REQUEST, { relayState: '' }).replace('&RelayState=', ''), /empty/],
    ['RelayState changed', good.replace('RelayState=', '$&x'), /registered key made the signature, but over other/],
    ['SHA-1 under the name of SHA-256', signedAs(octets, octets, `${DSIG}rsa-sha1`), /made with SHA-1, though/],
    ['RSA under the name of ECDSA', queryOf(REQUEST, { ...ecdsa, key: KEYS.peer }), /plain RSA/],
    ['ECDSA over other text', queryOf(REQUEST, ecdsa).replace('RelayState=', '$&x'), /Either another key/],
    ['the POST binding', `SAMLRequest=${encodeURIComponent(btoa(REQUEST))}`, /HTTP-POST binding/],
    ['a zlib header', queryOf(REQUEST, { pack: (xml) => deflateSync(xml).toString('base64') }), /zlib or gzip/],
    ['a message escaped twice', good.replace('SAMLRequest=', '$&%252B'), /encoded twice/],
  ])('%s', async (_, query, explanation) => {
    const refusal = await refusalOf(() => readQuery(query));
    expect(explainRequestRefusal(refusal, query, EXPECTED_REQUEST)).toEqual([expect.stringMatching(explanation)]);
  });
});

describe('a refused Response is explained', () => {
  const byAssertion = signed(RESPONSE, 'assertion');
  const stranger = signed(RESPONSE, 'assertion', { key: KEYS.stranger });
  const encrypting = (options) => withEncryptedAssertion(byAssertion, options);

  test.each([
    ['another key', stranger, /another key.*\n.*metadata lacks: "CN=test", SHA-256 fingerprint (\w\w:){31}/],
    ['another key, unnamed', swap(/<ds:KeyInfo>.*KeyInfo>/, '')(stranger), /^.*made with another key.*$/],
    ['indenting', signed(RESPONSE.replaceAll('\n', '')).replaceAll('><', '>\n  <'), /indented after signing/],
    ['a reformatted signature', swap('<ds:SignedInfo>', '$&\n')(byAssertion), /registered key made the signature/],
    ['an edit', swap('alice', 'bob')(byAssertion), /key is right/],
    ['encryption to another key', encrypting({ to: KEYS.stranger }), /key that the gateway does not hold/],
    ['RSA 1.5', encrypting({ transport: `${XENC}rsa-1_5` }), /rsa-1_5.*rsa-oaep/],
    ['Triple DES', encrypting({ cipher: `${XENC}tripledes-cbc` }), /tripledes-cbc.*aes256-gcm/],
    ['a damaged ciphertext', encrypting({ damage: (bytes) => bytes.subarray(1) }), /damaged/],
    ['encryption without a signature', withEncryptedAssertion(RESPONSE), /Neither the Response nor/],
    ['another key, under encryption', withEncryptedAssertion(stranger), /No trusted key/],
  ])('%s', async (_, xml, explanation) => {
    const refusal = await refusalOf(() => readXml(xml));
    const lines = await explainResponseRefusal(refusal, Buffer.from(xml).toString('base64'), EXPECTED_RESPONSE);
    expect(lines.join('\n')).toMatch(explanation);
  });
});

test("an outline falls back on the assertion's Issuer", () => {
  const xml = swap(/<saml:Issuer>.*/, '')(RESPONSE);
  expect(outline(xml, LIMITS)).toMatchObject({ type: 'Response', id: '_response', issuer: IDP });
});
