import { deflateSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SamlError } from '../errors.ts';
import { DSIG, KEYS, LIMITS, LOA2, MORE, makeKey, NOW, refusalOf, SP, SP_ACS, SSO, swap } from '../testing/parties.ts';
import { queryOf, REQUEST, readQuery } from '../testing/requests.ts';
import { ENCODINGS, NAMINGS, respelling } from '../testing/spelling.ts';

const PLAIN = {
  id: '_request',
  issuer: SP,
  issueInstant: NOW,
  forceAuthn: false,
  isPassive: false,
  requestedContext: { classes: [LOA2] },
};

const edited = (from, to) => queryOf(swap(from, to)(REQUEST));
const withAttributes = (attributes) => edited('Version=', `${attributes} Version=`);
const withChild = (child) => edited('</saml:Issuer>', `</saml:Issuer>${child}`);
const issuedAt = (time) => edited('2030-01-31T12:00:00Z', time);
const subject = (content) => withChild(`<saml:Subject>${content}</saml:Subject>`);
const lowerCase = (value) => encodeURIComponent(value).replace(/%../g, (code) => code.toLowerCase());

describe('what a request says', () => {
  test('a request without an ACS or a Comparison leaves both open', () => {
    expect(readQuery(queryOf())).toStrictEqual(PLAIN);
  });

  test('every part of a full request is read', () => {
    const xml = REQUEST.replace(
      'Version=',
      `AssertionConsumerServiceURL="${SP_ACS}" ForceAuthn="1" IsPassive="true" $&`,
    )
      .replace('Version=', 'ProviderName="Wiki" Consent="urn:c" AssertionConsumerServiceIndex="+02" $&')
      .replace(
        '</saml:Issuer>',
        `$&<samlp:Extensions><x:y xmlns:x="urn:x"><saml:Issuer>other</saml:Issuer></x:y></samlp:Extensions>
        <saml:Subject><saml:NameID Format="urn:f">Alice</saml:NameID></saml:Subject>
        <samlp:NameIDPolicy Format="urn:p" SPNameQualifier="urn:q" AllowCreate="true"/>`,
      )
      .replace(
        '</samlp:RequestedAuthnContext>',
        `<saml:AuthnContextClassRef>urn:second</saml:AuthnContextClassRef>$&
        <samlp:Scoping ProxyCount="0"><samlp:IDPList><samlp:IDPEntry ProviderID="urn:idp" Name="A" Loc="urn:loc"/>
        <samlp:GetComplete>urn:all</samlp:GetComplete></samlp:IDPList><samlp:RequesterID>urn:r</samlp:RequesterID></samlp:Scoping>`,
      );
    expect(readQuery(queryOf(xml))).toStrictEqual({
      ...PLAIN,
      acsUrl: SP_ACS,
      acsIndex: 2,
      forceAuthn: true,
      isPassive: true,
      subject: { value: 'Alice', format: 'urn:f' },
      nameIdPolicy: { format: 'urn:p', spNameQualifier: 'urn:q' },
      requestedContext: { classes: [LOA2, 'urn:second'] },
      scoping: {
        proxyCount: 0,
        idpList: [{ providerId: 'urn:idp', name: 'A', location: 'urn:loc' }],
        getComplete: 'urn:all',
        requesterIds: ['urn:r'],
      },
    });
  });

  test('empty parts of a NameIDPolicy ask for nothing', () => {
    const query = edited('</saml:Issuer>', '$&<samlp:NameIDPolicy Format="" SPNameQualifier=""/>');
    expect(readQuery(query).nameIdPolicy).toStrictEqual({});
  });

  test.each(['exact', 'minimum', 'better', 'maximum'])('Comparison may be %s', (comparison) => {
    const query = edited('<samlp:RequestedAuthnContext', `$& Comparison="${comparison}"`);
    expect(readQuery(query).requestedContext).toEqual({ comparison, classes: [LOA2] });
  });

  test('a request for a declaration names no class, rather than no context', () => {
    expect(readQuery(edited(/ClassRef/g, 'DeclRef')).requestedContext).toEqual({ classes: [] });
  });

  test.each([
    ['true', true],
    ['1', true],
    [' true\n', true],
    ['false', false],
    ['0', false],
  ])('the boolean %j is %s', (text, value) => {
    const request = readQuery(withAttributes(`ForceAuthn="${text}" IsPassive="${text}"`));
    expect(request).toMatchObject({ forceAuthn: value, isPassive: value });
  });

  test.each([
    ['2030-01-31T12:00:00.5Z', 500],
    ['2030-01-31T12:00:00.123456789Z', 123],
    ['2030-01-31T12:00:00+00:00', 0],
    ['2030-01-31T06:30:00-05:30', 0],
    ['2030-02-01T02:00:00+14:00', 0],
    ['2030-01-31T24:00:00+12:00', 0],
    ['2030-01-31T12:00:00', 0],
    ['2030-01-31T11:50:00Z', -600_000],
    ['2030-01-31T12:03:00Z', 180_000],
  ])('the time %s is accepted', (time, offset) => {
    expect(readQuery(issuedAt(time)).issueInstant).toBe(NOW + offset);
  });
});

describe('what a sender may vary', () => {
  test.each(Object.entries({ ...NAMINGS, ...ENCODINGS }))('%s', (_, vary) => {
    expect(readQuery(queryOf(vary(REQUEST)))).toEqual(PLAIN);
  });

  test('references, CDATA, comments, quotes and the order of attributes', () => {
    fc.assert(
      fc.property(respelling, (respell) => {
        expect(readQuery(queryOf(respell(REQUEST)))).toEqual(PLAIN);
      }),
      { seed: 1, numRuns: 60 },
    );
  });

  test.each([
    ['RSA with SHA-384', { algorithm: `${MORE}rsa-sha384` }],
    ['RSA with SHA-512', { algorithm: `${MORE}rsa-sha512` }],
    ['RSA-PSS', { algorithm: 'http://www.w3.org/2007/05/xmldsig-more#sha256-rsa-MGF1' }],
    ['ECDSA', { algorithm: `${MORE}ecdsa-sha256`, key: KEYS.ec }],
    ['ECDSA in DER', { algorithm: `${MORE}ecdsa-sha384`, key: KEYS.ec, der: true }],
    ['escapes in lower case', { escape: lowerCase }],
    ['every character escaped', { escape: (value) => Buffer.from(value).toString('hex').replace(/../g, '%$&') }],
    ['only "#" escaped', { escape: (value) => value.replace('#', '%23') }],
    ['base64 without padding', { escape: (value) => encodeURIComponent(value.replace(/=+$/, '')) }],
    ['base64 in lines', { escape: (value) => encodeURIComponent(value.replace(/.{64}/g, '$&\r\n')) }],
  ])('%s', (_, sending) => {
    expect(readQuery(queryOf(REQUEST, sending))).toEqual(PLAIN);
  });

  test.each(['P-384', 'P-521'] as const)('ECDSA on %s', async (curve) => {
    const key = await makeKey(curve);
    const query = queryOf(REQUEST, { key, algorithm: `${MORE}ecdsa-sha512` });
    expect(readQuery(query, { findKeys: () => [KEYS.ec.publicKey, key.publicKey] })).toEqual(PLAIN);
  });

  test('the order of the parameters, and other parameters among them', () => {
    const parameters = [...queryOf(REQUEST, { relayState: 'r' }).split('&'), 'lang=nl', 'lang=%', '', 'flag'];
    fc.assert(
      fc.property(fc.shuffledSubarray(parameters, { minLength: parameters.length }), (shuffled) => {
        expect(readQuery(shuffled.join('&'))).toEqual({ ...PLAIN, relayState: 'r' });
      }),
      { seed: 2, numRuns: 30 },
    );
  });

  test("which of the service's keys signs", () => {
    const findKeys = () => [KEYS.stranger.publicKey, KEYS.peer.publicKey];
    for (const key of [KEYS.stranger, KEYS.peer])
      expect(readQuery(queryOf(REQUEST, { key }), { findKeys })).toEqual(PLAIN);
  });
});

describe('RelayState', () => {
  test('any text is decoded exactly once, however it is escaped', () => {
    const asForm = (value) => new URLSearchParams({ '': value }).toString().slice(1);
    const text = fc.oneof(
      fc.string({ unit: 'binary', minLength: 1 }).filter((value) => !value.includes('\0')),
      fc.constantFrom('a%20b+c', 'b c~*', 'https://sp.example.org/?a=1&b=%2F#c', 'YQ==\n', '\uFEFFa', ' '),
    );
    fc.assert(
      fc.property(text, fc.constantFrom(encodeURIComponent, lowerCase, asForm), (relayState, encode) => {
        expect(readQuery(queryOf(REQUEST, { relayState, escape: encode })).relayState).toBe(relayState);
      }),
      { seed: 3 },
    );
  });

  test('it may be far longer than the 80 bytes of the standard', () => {
    expect(readQuery(queryOf(REQUEST, { relayState: 'é'.repeat(2048) })).relayState).toHaveLength(2048);
  });

  test('an empty one may be signed or left out of the signature', () => {
    expect(readQuery(queryOf(REQUEST, { relayState: '' })).relayState).toBe('');
    expect(readQuery(`${queryOf()}&RelayState=`)).toStrictEqual(PLAIN);
  });
});

describe('refusals', () => {
  const good = queryOf(REQUEST, { relayState: 'r' });
  const packed = (pack) => queryOf(REQUEST, { pack: (xml) => pack(xml).toString('base64') });
  const classRef = `<saml:AuthnContextClassRef>${LOA2}</saml:AuthnContextClassRef>`;

  test.each([
    ['no message', 'a=b', 'message-missing', /no SAMLRequest/],
    ['no signature', good.replace(/&SigAlg.*/, ''), 'signature-missing', /not signed/],
    ['an empty signature', good.replace(/&Signature=.*/, '&Signature='), 'signature-missing', /not signed/],
    ['SHA-1', queryOf(REQUEST, { algorithm: `${DSIG}rsa-sha1` }), 'algorithm-sha1', /SHA-1/],
    ['SHA-224', queryOf(REQUEST, { algorithm: `${MORE}rsa-sha224` }), 'algorithm-unsupported', /sha224/],
    ['an HMAC', queryOf(REQUEST, { algorithm: `${MORE}hmac-sha256` }), 'algorithm-unsupported', /hmac/],
    ['another key', queryOf(REQUEST, { key: KEYS.stranger }), 'signature-invalid', /no key of/],
    ['RSA that claims to be ECDSA', queryOf(REQUEST, { algorithm: `${MORE}ecdsa-sha256` }), 'signature-invalid', /key/],
    ['RelayState added after signing', `${queryOf()}&RelayState=r`, 'signature-invalid', /after signing/],
    ['RelayState removed', good.replace('&RelayState=r', ''), 'signature-invalid', /after signing/],
    ['RelayState emptied', good.replace('&RelayState=r', '&RelayState='), 'signature-invalid', /after signing/],
    ['escapes changed after signing', good.replace('%3A', '%3a'), 'signature-invalid', /after signing/],
    ...good.split('&').map((pair) => [`${pair.slice(0, 11)} twice`, `${good}&${pair}`, 'parameter-repeated', /twice/]),
    ['a repeat under an escaped name', `${good}&%52elayState=x`, 'parameter-repeated', /RelayState twice/],
    ['an unknown service', edited(SP, 'urn:other'), 'sp-unknown', /"urn:other" is unknown/],
    ['an Issuer continued after a comment', edited(SP, `${SP}<!---->.evil`), 'sp-unknown', /\.evil/],
    ['no Issuer', edited(/<saml:Issuer>.*Issuer>/, ''), 'element-missing', /Issuer/],
    ['two Issuers', withChild(`<saml:Issuer>${SP}</saml:Issuer>`), 'element-repeated', /Issuer/],
    ['another Destination', edited(SSO, `${SSO}/`), 'destination-mismatch', /Destination/],
    ['no Destination', edited(/Destination="[^"]*"/, ''), 'destination-mismatch', /no Destination/],
    ['an old request', issuedAt('2030-01-31T11:49:59Z'), 'request-expired', /too old.*IssueInstant/],
    ['a request from the future', issuedAt('2030-01-31T12:03:01Z'), 'not-yet-valid', /IssueInstant.*clocks/],
    ['a day that does not exist', issuedAt('2030-02-30T12:00:00Z'), 'value-invalid', /IssueInstant/],
    ['a time in words', issuedAt('Jan 31 2030 12:00'), 'value-invalid', /IssueInstant/],
    ['no ID', edited('ID="_request"', ''), 'attribute-missing', /no ID/],
    ['a long ID', edited('_request', '_'.repeat(257)), 'value-too-long', /ID/],
    ['SAML 1.1', edited('"2.0"', '"1.1"'), 'version-unsupported', /1\.1/],
    ['a LogoutRequest', edited(/AuthnRequest/g, 'LogoutRequest'), 'message-unexpected', /LogoutRequest/],
    ['Comparison "minimal"', edited('Context>', 'Context Comparison="minimal">'), 'comparison-invalid', /minimal/],
    ['ForceAuthn "yes"', withAttributes('ForceAuthn="yes"'), 'value-invalid', /ForceAuthn/],
    ['a negative ProxyCount', withChild('<samlp:Scoping ProxyCount="-1"/>'), 'value-invalid', /ProxyCount/],
    ['an answer by artifact', withAttributes('ProtocolBinding="urn:Artifact"'), 'binding-unsupported', /Artifact/],
    ['two contexts', withChild('<samlp:RequestedAuthnContext/>'), 'element-repeated', /RequestedAuthnContext/],
    ['a context in the wrong namespace', edited(/samlp:Req/g, 'saml:Req'), 'namespace-mismatch', /RequestedAuthn/],
    ['65 classes', edited(classRef, classRef.repeat(65)), 'list-too-long', /AuthnContextClassRef/],
    ['an empty Subject', subject('<saml:NameID> </saml:NameID>'), 'subject-empty', /empty/],
    ['an encrypted Subject', subject('<saml:EncryptedID/>'), 'subject-unsupported', /EncryptedID/],
    ['a long query', `${good}&a=${'a'.repeat(LIMITS.queryBytes)}`, 'query-too-long', /16384 bytes/],
    ['a message that inflates too far', withChild(' '.repeat(5_000_000)), 'request-too-large', /65536 bytes/],
    ['deep XML', withChild('<a>'.repeat(64) + '</a>'.repeat(64)), 'xml-too-deep', /64 deep/],
    ['a DOCTYPE', queryOf(`<!DOCTYPE a [<!ENTITY b "c">]>${REQUEST}`), 'xml-doctype', /DOCTYPE/],
    ['a long RelayState', queryOf(REQUEST, { relayState: 'é'.repeat(2049) }), 'relay-state-too-long', /4096 bytes/],
    ['NUL in RelayState', queryOf(REQUEST, { relayState: '\0' }), 'relay-state-invalid', /NUL/],
    ['a broken escape', good.replace('SAMLRequest=', '$&%zz'), 'query-malformed', /SAMLRequest/],
    ['a message escaped twice', good.replace('SAMLRequest=', '$&%252B'), 'base64-invalid', /exactly once/],
    ['no compression', packed(Buffer.from), 'deflate-invalid', /DEFLATE/],
    ['a zlib header', packed(deflateSync), 'deflate-invalid', /zlib/],
    ['gzip', packed(gzipSync), 'deflate-invalid', /gzip/],
    ['another SAMLEncoding', `${good}&SAMLEncoding=urn:x`, 'deflate-invalid', /SAMLEncoding/],
    ['bytes that are not UTF-8', queryOf(Buffer.from(`${REQUEST}<!--é-->`, 'latin1')), 'xml-encoding', /utf-8/],
    ['half a document', queryOf(REQUEST.slice(0, -5)), 'xml-malformed', /not well-formed/],
  ])('%s', async (_, query, code, cause) => {
    const refusal = await refusalOf(() => readQuery(query));
    expect(refusal).toBeInstanceOf(SamlError);
    const httpStatus = { 'query-too-long': 414, 'request-too-large': 413 }[code] ?? 400;
    expect(refusal).toMatchObject({ code, httpStatus, message: expect.stringMatching(cause) });
  });

  test('a service without a key is told so', () => {
    expect(() => readQuery(good, { findKeys: () => [] })).toThrow(expect.objectContaining({ code: 'sp-without-key' }));
  });

  test("a stranger's text enters a message short, and on one line", async () => {
    const refusal = await refusalOf(() => readQuery(edited(SP, `a&#10;&#x9B;\u202E${'b'.repeat(900)}`)));
    expect(refusal.message).toMatch(/^The service "a\uFFFD{3}b{156}…" is unknown/);
  });

  test('no change to a signed query is accepted with another meaning', async () => {
    const change = fc.tuple(fc.nat(good.length), fc.nat(3), fc.string({ maxLength: 3 }));
    await fc.assert(
      fc.asyncProperty(change, async ([at, cut, insert]) => {
        const query = good.slice(0, at) + insert + good.slice(at + cut);
        const refusal = await refusalOf(() => readQuery(query));
        if (refusal) expect(refusal).toBeInstanceOf(SamlError);
        else expect(readQuery(query)).toEqual({ ...PLAIN, relayState: 'r' });
      }),
      { seed: 4, numRuns: 1000 },
    );
  });
});
