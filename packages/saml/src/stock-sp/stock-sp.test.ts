import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { writeIdentityProviderMetadata } from '../metadata/gateway.ts';
import { STATUS } from '../names.ts';
import { readUpstreamResponse } from '../response/read.ts';
import { writeFailure, writeSuccess } from '../response/write.ts';
import { GATEWAY, KEYS, LIMITS, LOA2, NOW, SP, SP_ACS, SSO, swap } from '../testing/parties.ts';
import { ANSWER, AS_SP, EXPECTED_RESPONSE } from '../testing/responses.ts';
import {
  confirmWithStockSp,
  loadSamlify,
  probeStockSp,
  readAsStockSp,
  readPortableValue,
  toPortableAnswer,
} from './index.ts';

const metadataWith = (...keys) =>
  writeIdentityProviderMetadata({
    entityId: GATEWAY,
    ssoUrl: SSO,
    signingCertificates: keys.map(({ certificate }) => certificate),
  });
const STOCK_SP = {
  entityId: SP,
  acsUrl: SP_ACS,
  idpMetadata: metadataWith(KEYS.gateway),
  now: NOW,
  clockSkewMs: 180_000,
  limits: LIMITS,
};
const encode = (xml) => Buffer.from(xml).toString('base64');
const read = async (xml, changes = {}) => readAsStockSp(encode(await xml), { ...STOCK_SP, ...changes });
const success = (changes = {}, key = KEYS.gateway) => writeSuccess({ ...ANSWER, ...changes }, key);
const failure = (key) => writeFailure({ ...ANSWER, status: { code: STATUS.responder } }, key);
const encryption = { certificate: KEYS.peer.certificate, methods: [] };
const named = (text, more = {}) => ({ attributes: [{ name: 'name', values: [{ text, ...more }] }] });

describe('a stock SP', () => {
  test('reads a success, a failure, and the outside of an encrypted assertion', async () => {
    expect(await read(success(named('Zoë')))).toEqual({
      kind: 'success',
      inResponseTo: '_request',
      nameId: 'f00d',
      attributes: new Map([['name', ['Zoë']]]),
    });
    expect(await read(failure(KEYS.gateway))).toEqual({ kind: 'failure' });
    expect(await read(success({ encryption }))).toEqual({ kind: 'encrypted' });
  });

  test.each([
    ["a stranger's success", () => success({}, KEYS.stranger), /CERTIFICATE/],
    ["a stranger's failure", () => failure(KEYS.stranger), /CERTIFICATE/],
    ['an edited failure', async () => swap('Responder', 'Requester')(await failure(KEYS.gateway)), /SIGNATURE/],
    [
      'an edited Response around an encrypted assertion',
      async () => swap('_request', '_other')(await success({ encryption })),
      /SIGNATURE/,
    ],
    ['another audience', () => success({ audience: GATEWAY }), /AUDIENCE/],
    ['an expired assertion', () => success({ now: NOW - 490_000 }), /UNCONFIRMED/],
    ['an assertion from the future', () => success({ now: NOW + 250_000 }), /UNCONFIRMED/],
    ['a value that the schema forbids', () => success(named('many', { type: 'integer' })), /not a valid value/],
    // When one of these fails, samlify has caught up, and portable.ts can do less.
    ...['\r', '\u0085', '\u2028'].map((character) => [
      escape(character),
      () => success(named(`a${character}b`)),
      /SIGNATURE/,
    ]),
  ])('refuses %s', async (_, write, cause) => {
    await expect(read(write())).rejects.toMatchObject({
      code: 'stock-sp-refused',
      message: expect.stringMatching(cause),
    });
  });

  test('reads U+2029 as a line feed', async () => {
    expect((await read(success(named('a\u2029b')))).attributes.get('name')).toEqual(['a\nb']);
  });

  test.each([
    ['xml-doctype', (xml) => `<!DOCTYPE a>${xml}`],
    ['xml-too-deep', swap('</ds:Signature>', `${'<a>'.repeat(70)}${'</a>'.repeat(70)}$&`)],
    ['xml-too-large', swap('</ds:Signature>', `${'<a/>'.repeat(3000)}$&`)],
  ])('never sees XML that fails with %s', async (code, edit) => {
    const validation = vi.spyOn((await loadSamlify()).SamlLib, 'isValidXml');
    await expect(read(edit(await success()), { maxNodes: 1024 })).rejects.toMatchObject({ code });
    expect(validation).not.toHaveBeenCalled();
    await read(success());
    expect(validation).toHaveBeenCalled();
    validation.mockRestore();
  });
});

test('both readers accept a portable answer, and its text survives, whatever the IdP sent', async () => {
  const unit = fc.oneof(
    fc.constantFrom(...'\r\n\t \u0085\u2028\u2029\uFFFD\uFEFF\u00A0<&>"\'%#]ë😀', '&#13;', ']]>'),
    fc.string({ unit: 'grapheme', maxLength: 1 }),
  );
  const anyText = fc.string({ unit, maxLength: 8 });
  const expected = {
    ...EXPECTED_RESPONSE,
    ...AS_SP,
    ssoUrl: SSO,
    certificates: [KEYS.gateway.certificate],
    identifyingAttributes: ['name'],
  };
  const warnings = vi.spyOn(console, 'warn');
  const property = fc.asyncProperty(anyText, anyText, async (text, other) => {
    const answer = toPortableAnswer({
      ...ANSWER,
      nameId: { value: `a${other}`, format: other, nameQualifier: other },
      attributes: [
        { name: 'name', nameFormat: other, values: [{ text, type: 'integer' }, { text: other }] },
        { name: 'name', values: [{ text: other }] },
        { name: other, friendlyName: other, values: [] },
      ],
      authenticatingAuthorities: [other],
      proxyRestriction: { audiences: [other] },
    });
    const base64 = encode(await writeSuccess(answer, KEYS.gateway));
    const response = await readUpstreamResponse(base64, expected);
    await confirmWithStockSp(base64, response, expected);
    expect(response.assertion.attributes[0].values.map(readPortableValue)).toEqual([text]);
  });
  await fc.assert(property, {
    seed: 1,
    numRuns: 25,
    examples: [
      ['', ''],
      [' ', ' '],
      ['\n', '%zz'],
    ],
  });
  expect(warnings).not.toHaveBeenCalled();
});

test.each([
  ['signature-malformed', `<ds:Object>${'<a/>'.repeat(40)}</ds:Object>`],
  ['signature-malformed', `<ds:Object>${'a'.repeat(20_000)}</ds:Object>`],
  ['xml-too-large', '<?a?>'.repeat(1024)],
  ['signature-malformed', '<!---->'.repeat(50)],
])("padding that Stile's verifier ignores is kept from samlify, as %s", async (code, padding) => {
  const expected = { ...EXPECTED_RESPONSE, ...AS_SP, ssoUrl: SSO, certificates: [], identifyingAttributes: [] };
  const base64 = encode(swap('</ds:Signature>', `${padding}$&`)(await success()));
  const response = await readUpstreamResponse(base64, expected);
  await expect(confirmWithStockSp(base64, response, expected)).rejects.toMatchObject({ code });
});

describe('the trial of stile check', () => {
  const gateway = { entityId: GATEWAY, signingKey: KEYS.gateway, classRefs: [LOA2], limits: LIMITS };

  test('passes in the middle of a key roll-over', async () => {
    await expect(
      probeStockSp({ ...gateway, metadata: metadataWith(KEYS.peer, KEYS.gateway) }),
    ).resolves.toBeUndefined();
  });

  test('fails if the name of a level is no URI', async () => {
    const trial = probeStockSp({ ...gateway, classRefs: [LOA2, 'urn:%zz'], metadata: metadataWith(KEYS.gateway) });
    await expect(trial).rejects.toThrow(/AuthnContextClassRef/);
  });

  test.each([
    ['lacks the signing key', metadataWith(KEYS.peer)],
    ['names another entity', swap(GATEWAY, SP)(metadataWith(KEYS.gateway))],
    ['has no address for a redirect', swap('HTTP-Redirect', 'SOAP')(metadataWith(KEYS.gateway))],
  ])('fails if the metadata %s', async (_, metadata) => {
    await expect(probeStockSp({ ...gateway, metadata })).rejects.toMatchObject({ code: 'stock-sp-refused' });
  });
});
