// docs/reference/federations.md gives these as the reasons why metadata does not go through samlify. If one fails, think again.
import samlify from 'samlify';
import { expect, test } from 'vitest';
import { chooseAcs } from '../request/acs.ts';
import { ACS, GATEWAY, KEYS, SP, SP_ACS, SSO } from '../testing/parties.ts';
import { writeGatewayMetadata } from './gateway.ts';
import { readIdentityProvider } from './identity-provider.ts';
import { readServiceProviders } from './service-provider.ts';
import { acs, entity, group, idpRole, key, POST, REDIRECT, spRole } from './testing/samples.ts';

const [A, B] = [KEYS.peer.certificate, KEYS.stranger.certificate];
const ours = (xml: string) => readServiceProviders(xml)[0];
const sso = [{ Binding: REDIRECT, Location: SSO }];
const consumers = [{ Binding: POST, Location: SP_ACS }];

test('samlify gives the keys of all roles together', () => {
  const xml = entity(idpRole(key(B, 'signing')) + spRole());
  expect(samlify.SPMetadata(xml).getX509Certificate('signing')).toEqual([B, A]);
  expect(ours(xml)?.signingCertificates).toEqual([A]);
});

test('samlify takes the last endpoint, not the default one', () => {
  const xml = entity(spRole(acs(SP_ACS, 'index="0" isDefault="true"') + acs(`${SP_ACS}/old`, 'index="1"')));
  expect(samlify.SPMetadata(xml).getAssertionConsumerService('post')).toBe(`${SP_ACS}/old`);
  expect(chooseAcs({}, ours(xml)?.acs ?? [])).toBe(SP_ACS);
});

test('samlify reads no EntitiesDescriptor', () => {
  expect(samlify.SPMetadata(group(entity())).getEntityID()).toBeUndefined();
  expect(ours(group(entity()))?.entityId).toBe(SP);
});

test('samlify writes one role per document, and no encryption methods', () => {
  const both = { entityID: SP, encryptCert: A, singleSignOnService: sso, assertionConsumerService: consumers };
  expect(samlify.SPMetadata(both).getMetadata()).not.toMatch(/IDPSSODescriptor|EncryptionMethod/);
});

test('Stile reads what samlify writes', () => {
  const sp = samlify.SPMetadata({ entityID: SP, signingCert: [A, B], assertionConsumerService: consumers });
  expect(ours(sp.getMetadata())).toMatchObject({ entityId: SP, signingCertificates: [A, B], acs: [{ url: SP_ACS }] });
  const idp = samlify.IdPMetadata({ entityID: SP, signingCert: A, singleSignOnService: sso, singleLogoutService: sso });
  expect(readIdentityProvider(idp.getMetadata())).toEqual({ entityId: SP, ssoUrl: SSO, signingCertificates: [A] });
});

test('samlify reads what Stile writes', () => {
  const keys = { signingCertificates: [A], requestCertificates: [B], encryptionCertificates: [B] };
  const xml = writeGatewayMetadata({ entityId: GATEWAY, ssoUrl: SSO, acsUrl: ACS, ...keys });
  expect(samlify.IdPMetadata(xml).getSingleSignOnService('redirect')).toBe(SSO);
  expect(samlify.IdPMetadata(xml).getX509Certificate('signing')).toContain(A);
  expect(samlify.SPMetadata(xml).getAssertionConsumerService('post')).toBe(ACS);
});
