import samlify from 'samlify';
import { describe, expect, test, vi } from 'vitest';
import { BINDING, STATUS } from './names.ts';
import { writeRedirectRequest } from './request/write.ts';
import { readUpstreamResponse } from './response/read.ts';
import { writeFailure, writeSuccess } from './response/write.ts';
import { withEncryptedAssertion } from './testing/encryptor.ts';
import { ACS, GATEWAY, IDP, KEYS, MORE, SP, SP_ACS, SSO, XENC, XENC11 } from './testing/parties.ts';
import { readQuery } from './testing/requests.ts';
import { ANSWER, EXPECTED_RESPONSE, RESPONSE, readXml, SIGNED_PARTS, SUCCESS, signed } from './testing/responses.ts';
import { signedElements, xmlCryptoVerify } from './testing/xml-crypto.ts';
import { parseXml } from './xml/parse.ts';

// The system tests validate against the schemas, with xmllint.
samlify.setSchemaValidator({ validate: async (xml) => parseXml(xml, { maxDepth: 64 }) });

const keySettings = (key) => ({
  signingCert: key.certificatePem,
  privateKey: key.privatePem,
  encryptCert: key.certificatePem,
  encPrivateKey: key.privatePem,
  requestSignatureAlgorithm: `${MORE}rsa-sha256`,
});
const serviceProvider = (entityID, Location, key, settings = {}) =>
  samlify.ServiceProvider({
    entityID,
    authnRequestsSigned: true,
    assertionConsumerService: [{ Binding: BINDING.post, Location }],
    ...keySettings(key),
    ...settings,
  });
const identityProvider = (entityID, key, settings = {}) =>
  samlify.IdentityProvider({
    entityID,
    wantAuthnRequestsSigned: true,
    singleSignOnService: [{ Binding: BINDING.redirect, Location: SSO }],
    singleLogoutService: [{ Binding: BINDING.redirect, Location: SSO }],
    ...keySettings(key),
    ...settings,
  });

describe('samlify', () => {
  test('its request is read', () => {
    const sp = serviceProvider(SP, SP_ACS, KEYS.peer, { relayState: 'a b&c' });
    const { id, context } = sp.createLoginRequest(identityProvider(GATEWAY, KEYS.gateway), 'redirect');
    const request = readQuery(new URL(context).search, { now: Date.now() });
    expect(request).toMatchObject({ id, issuer: SP, acsUrl: SP_ACS, relayState: 'a b&c' });
  });

  test('it reads our request', async () => {
    const request = { id: '_up', issuer: GATEWAY, destination: SSO, acsUrl: ACS, now: Date.now(), relayState: 'r' };
    const url = new URL(await writeRedirectRequest({ ...request, forceAuthn: false, isPassive: false }, KEYS.gateway));
    const { extract } = await identityProvider(IDP, KEYS.peer).parseLoginRequest(
      serviceProvider(GATEWAY, ACS, KEYS.gateway),
      'redirect',
      { query: Object.fromEntries(url.searchParams), octetString: url.search.slice(1).replace(/&Signature=.*/, '') },
    );
    expect(extract).toMatchObject({ issuer: GATEWAY, request: { id: '_up', assertionConsumerServiceUrl: ACS } });
  });

  test.each([false, true])('its Response is read (encrypted: %s)', async (isAssertionEncrypted) => {
    const loginResponseTemplate = { context: '', attributes: [] };
    const idp = identityProvider(IDP, KEYS.peer, { isAssertionEncrypted, loginResponseTemplate });
    const sp = serviceProvider(GATEWAY, ACS, KEYS.gateway, { wantAssertionsSigned: true, wantMessageSigned: true });
    // Its own template has no AuthnStatement.
    const fill = () => ({ id: '_response', context: RESPONSE });
    const { context } = await idp.createLoginResponse(sp, { extract: {} }, 'post', {}, fill, true);
    expect(atob(context).includes('EncryptedAssertion')).toBe(isAssertionEncrypted);
    expect(await readUpstreamResponse(context, EXPECTED_RESPONSE)).toEqual(SUCCESS);
  });

  test.each([
    ...SIGNED_PARTS.map((sign) => [sign, undefined]),
    ['both', `${XENC11}aes256-gcm`],
    ['both', `${XENC}aes128-cbc`],
  ])('it reads our Response (signed: %s, cipher: %s)', async (sign, cipher) => {
    const encryption = cipher && { certificate: KEYS.peer.certificate, methods: [cipher] };
    const xml = await writeSuccess({ ...ANSWER, now: Date.now(), sign, encryption }, KEYS.gateway);
    const { extract } = await serviceProvider(SP, SP_ACS, KEYS.peer).parseLoginResponse(
      identityProvider(GATEWAY, KEYS.gateway, { isAssertionEncrypted: Boolean(cipher) }),
      'post',
      { body: { SAMLResponse: Buffer.from(xml).toString('base64') } },
    );
    expect(extract).toMatchObject({ nameID: 'f00d', attributes: { 'urn:oid:2.5.4.3': 'Zoë & Co' } });
  });
});

// docs/reference/saml.md gives these as the reasons not to call samlify. When one fails, the library has caught up.
describe('what samlify does not do', () => {
  test.each([
    ['a key beside the data', { place: (wrap) => ({ beside: wrap() }) }],
    ['a second EncryptedKey', { place: (wrap) => ({ inside: wrap({ to: KEYS.stranger }) + wrap() }) }],
    ['AES-192', { cipher: `${XENC11}aes192-gcm` }],
  ])('decrypt with %s', async (_, options) => {
    const xml = withEncryptedAssertion(signed(RESPONSE, 'assertion'), options);
    expect(await readXml(xml)).toEqual(SUCCESS);
    const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
    const attempt = samlify.SamlLib.decryptAssertion(serviceProvider(GATEWAY, ACS, KEYS.gateway), xml);
    await expect(attempt).rejects.toThrow('ERR_EXCEPTION_OF_ASSERTION_DECRYPTION');
    printed.mockRestore();
  });
});

describe('xml-crypto verifies every signature on', () => {
  const awkward = [{ name: 'a\t"', values: [{ text: '<&>\r\n\u0085\u2028😀', type: 'string' }] }];

  test.each([
    ['a success', 2, () => writeSuccess(ANSWER, KEYS.gateway)],
    ['awkward text', 2, () => writeSuccess({ ...ANSWER, attributes: awkward }, KEYS.gateway)],
    ['a failure', 1, () => writeFailure({ ...ANSWER, status: { code: STATUS.responder } }, KEYS.gateway)],
  ])('%s', async (_, count, write) => {
    const xml = await write();
    const names = signedElements(xml);
    expect(names).toHaveLength(count);
    for (const name of names) expect(() => xmlCryptoVerify(xml, name)).not.toThrow();
  });
});
