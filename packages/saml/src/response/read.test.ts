import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SamlError } from '../errors.ts';
import { ACS, all, DSIG, GATEWAY, IDP, KEYS, LIMITS, MORE, NOW, refusalOf, swap, XENC } from '../testing/parties.ts';
import {
  ALICE,
  assertionIn,
  EXPECTED_RESPONSE,
  RESPONSE,
  readXml,
  responseAround,
  SIGNED_PARTS,
  STATUS_URN,
  SUCCESS,
  signed,
} from '../testing/responses.ts';
import { ENVELOPED, EXCLUSIVE, INCLUSIVE } from '../testing/signer.ts';
import { ENCODINGS, NAMINGS, respelling } from '../testing/spelling.ts';
import { readUpstreamResponse } from './read.ts';

const GOOD = signed();
const CONFIRMATION = /<saml:SubjectConfirmation .*<\/saml:SubjectConfirmation>/s;
const STATEMENT = /<saml:AuthnStatement .*<\/saml:AuthnStatement>/s;
const condition = (markup) => swap('</saml:Conditions>', `${markup}$&`);
const signing = (options) => signed(RESPONSE, 'both', options);

async function expectRefusal(call, code, cause, httpStatus = 400) {
  const refusal = await refusalOf(call);
  expect(refusal).toBeInstanceOf(SamlError);
  expect(refusal).toMatchObject({ code, httpStatus, message: expect.stringMatching(cause) });
}

describe('what a sender may vary', () => {
  test.each(SIGNED_PARTS)('what is signed: %s', async (part) => {
    expect(await readXml(signed(RESPONSE, part))).toStrictEqual(SUCCESS);
  });

  test.each(Object.entries(NAMINGS))('%s', async (_, vary) => {
    expect(await readXml(signed(vary(RESPONSE)))).toEqual(SUCCESS);
    expect(await readXml(signed(vary(RESPONSE), 'both', { canonicalisation: INCLUSIVE }))).toEqual(SUCCESS);
  });

  test.each(Object.entries(ENCODINGS))('%s', async (_, vary) => {
    expect(await readXml(vary(GOOD))).toEqual(SUCCESS);
  });

  test('references, CDATA, comments, quotes and the order of attributes', async () => {
    await fc.assert(
      fc.asyncProperty(respelling, async (respell) => {
        expect(await readXml(respell(GOOD))).toEqual(SUCCESS);
      }),
      { seed: 1, numRuns: 40 },
    );
  });

  test.each([
    ['SHA-384', { algorithm: `${MORE}rsa-sha384`, digest: `${MORE}sha384` }],
    ["SHA-384 by XML Encryption's name", { digest: `${XENC}sha384` }],
    ['SHA-512', { algorithm: `${MORE}rsa-sha512`, digest: `${XENC}sha512` }],
    ['ECDSA', { algorithm: `${MORE}ecdsa-sha256`, key: KEYS.ec }],
    ['RSA-PSS', { algorithm: 'http://www.w3.org/2007/05/xmldsig-more#sha384-rsa-MGF1' }],
    ['RSA-PSS with default parameters', { algorithm: 'http://www.w3.org/2007/05/xmldsig-more#rsa-pss' }],
    ['the signature in the default namespace', { prefix: '' }],
    ['InclusiveNamespaces', { prefixes: ['xs', 'samlp', 'absent', '#default'] }],
    ['exclusive canonicalisation with comments', { canonicalisation: `${EXCLUSIVE}WithComments` }],
    ['inclusive canonicalisation with comments', { canonicalisation: `${INCLUSIVE}#WithComments` }],
    ['no canonicalisation among the transforms', { transforms: [ENVELOPED] }],
  ])('%s', async (_, options) => {
    expect(await readXml(signing(options))).toEqual(SUCCESS);
  });

  test('a reference to the whole document', async () => {
    expect(await readXml(signed(RESPONSE, 'response', { emptyUri: true }))).toEqual(SUCCESS);
  });

  test.each([
    ['none', ''],
    ['a KeyName', '<ds:KeyInfo><ds:KeyName>idp</ds:KeyName></ds:KeyInfo>'],
    ['a KeyValue', '<ds:KeyInfo><ds:KeyValue><ds:RSAKeyValue/></ds:KeyValue></ds:KeyInfo>'],
    ['a RetrievalMethod', '<ds:KeyInfo><ds:RetrievalMethod URI="#key"/></ds:KeyInfo><ds:Object/>'],
    [
      'an outdated certificate',
      `<KeyInfo xmlns="${DSIG}"><X509Data><X509Certificate>${KEYS.stranger.certificate}</X509Certificate></X509Data></KeyInfo>`,
    ],
  ])('KeyInfo: %s', async (_, keyInfo) => {
    const xml = swap(/<ds:KeyInfo>.*<\/ds:KeyInfo>/s, keyInfo)(signed(RESPONSE, 'assertion'));
    expect(await readXml(xml, { keys: [KEYS.stranger.publicKey, KEYS.peer.publicKey] })).toEqual(SUCCESS);
  });

  test('base64 in lines, in the form and in the signature', async () => {
    const xml = signed(RESPONSE, 'response').replace(/(?<=SignatureValue>)[^<]+/, (value) =>
      value.replace(/.{64}/g, '&#13;\n  $&'),
    );
    const base64 = Buffer.from(xml).toString('base64').replace(/.{76}/g, '$&\r\n');
    expect(await readUpstreamResponse(`${base64}\n`, EXPECTED_RESPONSE)).toEqual(SUCCESS);
  });

  test.each([
    ['no Issuer on the Response', swap(/<saml:Issuer>.*/, '')],
    ['no Destination', swap(/Destination="[^"]*"/, '')],
    ['InResponseTo only in the assertion', swap(' InResponseTo="_upstream">', '>')],
    ['Extensions', swap('<samlp:Status>', '<samlp:Extensions><a xmlns="urn:a" b="c"/></samlp:Extensions>$&')],
    ['a StatusMessage', swap('</samlp:Status>', '<samlp:StatusMessage>OK</samlp:StatusMessage>$&')],
    ['several audiences', swap('<saml:Audience>', '$&urn:other</saml:Audience>$&')],
    ['OneTimeUse', condition('<saml:OneTimeUse/>')],
    ['no times on the Conditions', swap(/<saml:Conditions [^>]*/, '<saml:Conditions')],
    ['a year that means never', swap('2030-01-31T12:06:00Z', '292278994-08-17T07:12:55.807Z')],
    ['times with fractions and zones', swap(/(T\d\d:\d\d:\d\d)Z/g, '$1.0000000+00:00')],
    ['an Address and a NotBefore', swap('Recipient=', 'Address="::1" NotBefore="2030-01-31T12:00:00Z" $&')],
    ['a confirmation for another method', swap(CONFIRMATION, '<saml:SubjectConfirmation Method="urn:key"/>$&')],
    ['a confirmation for another recipient', (xml) => xml.replace(CONFIRMATION, (it) => it.replace(ACS, 'urn:x') + it)],
    ['an earlier AuthnStatement', (xml) => xml.replace(STATEMENT, (it) => it.replace('11:58', '09:00') + it)],
    [
      'an AttributeStatement for each attribute',
      swap('</saml:Attribute>', '$&</saml:AttributeStatement><saml:AttributeStatement>'),
    ],
    ['a processing instruction in the NameID', swap('alice@', 'alice<?pi a?>@')],
    ['another prefix for types', all(swap('xmlns:xs=', 'xmlns:xsd='), swap('"xs:', '"xsd:'))],
    [
      'an assertion as Advice',
      swap('</saml:Conditions>', '$&<saml:Advice><saml:Assertion ID="_advice"/></saml:Advice>'),
    ],
  ])('%s', async (_, edit) => {
    expect(await readXml(signed(edit(RESPONSE), 'assertion'))).toEqual(SUCCESS);
  });

  test('a signed Response may name the request by itself', async () => {
    const xml = swap(' InResponseTo="_upstream"/>', '/>')(RESPONSE);
    expect(await readXml(signed(xml, 'response'))).toEqual(SUCCESS);
    await expectRefusal(() => readXml(signed(xml, 'assertion')), 'response-unsolicited', /signed InResponseTo/);
  });

  test('clocks may differ by the skew, both ways, and no more', async () => {
    expect(await readXml(GOOD, { now: NOW - 180_000 })).toEqual(SUCCESS);
    expect(await readXml(GOOD, { now: NOW + 479_999 })).toEqual(SUCCESS);
    await expectRefusal(() => readXml(GOOD, { now: NOW - 180_001 }), 'not-yet-valid', /clocks/);
    await expectRefusal(() => readXml(GOOD, { now: NOW + 480_000 }), 'assertion-expired', /NotOnOrAfter/);
  });
});

describe('what a Response says', () => {
  const failure = responseAround(
    '',
    `<samlp:StatusCode Value="${STATUS_URN}Responder"><samlp:StatusCode Value="${STATUS_URN}NoPassive"/></samlp:StatusCode><samlp:StatusMessage>No</samlp:StatusMessage>`,
  );
  const status = { code: `${STATUS_URN}Responder`, subCode: `${STATUS_URN}NoPassive`, message: 'No' };

  test('a failure keeps both codes', async () => {
    expect(await readXml(signed(failure, 'response'))).toEqual({ kind: 'failure', inResponseTo: '_upstream', status });
  });

  test('an unsigned failure counts only where that is allowed', async () => {
    await expectRefusal(() => readXml(failure), 'signature-missing', /failure/);
    expect(await readXml(failure, { acceptUnsignedFailures: true })).toMatchObject({ kind: 'failure', status });
  });

  test('allowing unsigned failures lets no success through, nor turns one into a failure', async () => {
    const lenient = { acceptUnsignedFailures: true };
    const turned = swap('status:Success', 'status:Responder')(signed(RESPONSE, 'assertion'));
    await expectRefusal(() => readXml(RESPONSE, lenient), 'signature-missing', /Neither/);
    await expectRefusal(() => readXml(turned, lenient), 'signature-missing', /failure/);
  });

  test('authorities, the end of the session and a proxy restriction are handed on', async () => {
    const edit = all(
      condition('<saml:ProxyRestriction Count="1"><saml:Audience>urn:a</saml:Audience></saml:ProxyRestriction>'),
      swap('</saml:AuthnContext>', '<saml:AuthenticatingAuthority>urn:home</saml:AuthenticatingAuthority>$&'),
      swap('AuthnInstant=', 'SessionNotOnOrAfter="2030-01-31T13:00:00Z" $&'),
    );
    expect(await assertionIn(signed(edit(RESPONSE)))).toEqual({
      ...ALICE,
      authenticatingAuthorities: ['urn:home'],
      sessionNotOnOrAfter: NOW + 3_600_000,
      proxyRestriction: { count: 1, audiences: ['urn:a'] },
    });
  });

  test('the NameID may be absent, since an attribute can name the user', async () => {
    expect(await assertionIn(signed(swap(/<saml:NameID.*/, '')(RESPONSE)))).not.toHaveProperty('nameId');
  });
});

describe('a signed Response is refused for', () => {
  const otherAudience = '<saml:AudienceRestriction><saml:Audience>urn:x</saml:Audience></saml:AudienceRestriction>';

  test.each([
    ['another Issuer', swap(`>${IDP}<`, '>urn:x<'), 'issuer-mismatch', /urn:x/],
    [
      "another assertion's Issuer",
      swap(/(<saml:Assertion.*\n<saml:Issuer>)[^<]*/, '$1urn:x'),
      'issuer-mismatch',
      /urn:x/,
    ],
    ['another Destination', swap(`Destination="${ACS}`, '$&2'), 'destination-mismatch', /Destination/],
    ['no Destination', swap(/Destination="[^"]*"/, ''), 'destination-mismatch', /no Destination/],
    ['another Recipient', swap(`Recipient="${ACS}`, '$&2'), 'recipient-mismatch', /Recipient/],
    ['no Recipient', swap(/Recipient="[^"]*"/, ''), 'attribute-missing', /Recipient/],
    ['another Audience', swap(GATEWAY, '$&2'), 'audience-mismatch', /Audience/],
    ['no Audience', swap(/<saml:AudienceRestriction>.*/, ''), 'audience-mismatch', /no Audience/],
    ['no Conditions', swap(/<saml:Conditions.*Conditions>/s, ''), 'audience-mismatch', /no Audience/],
    ['a second restriction that leaves us out', condition(otherAudience), 'audience-mismatch', /urn:x/],
    ['an unknown condition', condition('<saml:Condition xsi:type="Delegation"/>'), 'condition-unknown', /Delegation/],
    ['two requests', swap('"_upstream"', '"_other"'), 'in-response-to-mismatch', /InResponseTo/],
    ['no request', swap(/InResponseTo="_upstream"/g, ''), 'response-unsolicited', /Start the login/],
    ['an expired confirmation', swap('12:05:00', '11:57:00'), 'assertion-expired', /NotOnOrAfter/],
    ['expired Conditions', swap('12:06:00', '11:57:00'), 'assertion-expired', /NotOnOrAfter/],
    [
      'an ended session',
      swap('AuthnInstant', 'SessionNotOnOrAfter="2030-01-31T11:00:00Z" $&'),
      'assertion-expired',
      /Session/,
    ],
    ['no expiry', swap('NotOnOrAfter="2030-01-31T12:05:00Z"', ''), 'attribute-missing', /NotOnOrAfter/],
    ['an unreadable expiry', swap('2030-01-31T12:06:00Z', 'soon'), 'value-invalid', /NotOnOrAfter/],
    ['Conditions not yet in force', swap('11:59:30', '12:03:01'), 'not-yet-valid', /NotBefore/],
    ['a login in the future', swap('11:58:00', '12:03:01'), 'not-yet-valid', /AuthnInstant/],
    ['no bearer', swap('cm:bearer', 'cm:holder-of-key'), 'bearer-missing', /bearer/],
    ['no AuthnStatement', swap(STATEMENT, ''), 'element-missing', /AuthnStatement/],
    ['an empty NameID', swap('alice@example.org', ''), 'subject-empty', /empty/],
    ['a blank NameID', swap('alice@example.org', ' \n<!-- alice -->'), 'subject-empty', /empty/],
    ['two NameIDs', swap('</saml:NameID>', '$&<saml:NameID>bob</saml:NameID>'), 'element-repeated', /NameID/],
    ['an element in the NameID', swap('alice@', 'alice<b/>@'), 'value-invalid', /only text/],
    ['another version', swap('"2.0"', '"2.1"'), 'version-unsupported', /2\.1/],
    ['a relative namespace', swap('<saml:Subject', '$& xmlns:a="b"'), 'namespace-relative', /absolute/],
  ])('%s', async (_, edit, code, cause) => {
    await expectRefusal(() => readXml(signed(edit(RESPONSE))), code, cause);
  });

  test.each([
    ['SHA-1', { algorithm: `${DSIG}rsa-sha1` }, 'algorithm-sha1', /SHA-1/],
    ['a SHA-1 digest', { digest: `${DSIG}sha1` }, 'algorithm-sha1', /SHA-1/],
    ['an HMAC', { algorithm: `${MORE}hmac-sha256` }, 'algorithm-unsupported', /hmac/],
    ['a key that only its own KeyInfo vouches for', { key: KEYS.stranger }, 'signature-invalid', /No trusted key/],
    ['a signature that is not enveloped', { transforms: [EXCLUSIVE] }, 'signature-malformed', /enveloped/],
  ])('%s', async (_, options, code, cause) => {
    for (const part of SIGNED_PARTS) await expectRefusal(() => readXml(signed(RESPONSE, part, options)), code, cause);
  });

  test('one bad signature beside a good one', async () => {
    const stranger = { key: KEYS.stranger };
    const badInner = signed(signed(RESPONSE, 'assertion', stranger), 'response');
    const badOuter = signed(signed(RESPONSE, 'assertion'), 'response', stranger);
    await expectRefusal(() => readXml(badInner), 'signature-invalid', /Assertion/);
    await expectRefusal(() => readXml(badOuter), 'signature-invalid', /Response/);
  });

  test('success without an assertion', async () => {
    await expectRefusal(() => readXml(signed(responseAround(''), 'response')), 'assertion-missing', /assertion/);
  });
});

test.each([
  ['nothing', '', 'message-missing', /no SAMLResponse/, 400],
  ['text that is not base64', 'PGE%2B', 'base64-invalid', /base64/, 400],
  ['too much', 'A'.repeat(LIMITS.formBytes + 1), 'response-too-large', /1048576 bytes/, 413],
  ['a flood of elements', btoa(`<a>${'<b/>'.repeat(40_000)}</a>`), 'xml-too-large', /32768 elements/, 413],
  ['deep XML', btoa('<a>'.repeat(100_000)), 'xml-too-deep', /64 deep/, 400],
  ['a DOCTYPE', btoa('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'), 'xml-doctype', /DOCTYPE/, 400],
  ['another message', btoa('<Response/>'), 'message-unexpected', /SAML 2.0 Response/, 400],
])('a form that holds %s is refused', async (_, field, code, cause, httpStatus) => {
  await expectRefusal(() => readUpstreamResponse(field, EXPECTED_RESPONSE), code, cause, httpStatus);
});
