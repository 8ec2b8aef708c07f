import { deflateRawSync } from 'node:zlib';
import { type ExpectedRequest, readRedirectRequest } from '../request/read.ts';
import type { AuthnRequest } from '../types.ts';
import { KEYS, LIMITS, LOA2, MORE, NOW, SAML, SAMLP, SP, SSO, type TestKey } from './parties.ts';
import { signOctets } from './signer.ts';

/** The least that an SP sends: no ACS and no Comparison. */
export const REQUEST = `<samlp:AuthnRequest xmlns:samlp="${SAMLP}" xmlns:saml="${SAML}" ID="_request" Version="2.0" IssueInstant="2030-01-31T12:00:00Z" Destination="${SSO}">
  <saml:Issuer>${SP}</saml:Issuer>
  <samlp:RequestedAuthnContext>
    <saml:AuthnContextClassRef>${LOA2}</saml:AuthnContextClassRef>
  </samlp:RequestedAuthnContext>
</samlp:AuthnRequest>`;

export const EXPECTED_REQUEST: ExpectedRequest = {
  now: NOW,
  clockSkewMs: 180_000,
  maxAgeMs: 600_000,
  destination: SSO,
  limits: LIMITS,
  findKeys: (entityId) => (entityId === SP ? [KEYS.ec.publicKey, KEYS.peer.publicKey] : undefined),
};

export interface Sending {
  readonly key?: TestKey;
  readonly algorithm?: string;
  readonly der?: boolean;
  readonly relayState?: string;
  readonly escape?: (value: string) => string;
  readonly pack?: (xml: string | Buffer) => string;
}

export function queryOf(xml: string | Buffer = REQUEST, sending: Sending = {}): string {
  const { key = KEYS.peer, algorithm = `${MORE}rsa-sha256`, escape: encode = encodeURIComponent } = sending;
  const message = sending.pack?.(xml) ?? deflateRawSync(xml).toString('base64');
  const relayState = sending.relayState === undefined ? '' : `&RelayState=${encode(sending.relayState)}`;
  const octets = `SAMLRequest=${encode(message)}${relayState}&SigAlg=${encode(algorithm)}`;
  return `${octets}&Signature=${encode(signOctets(octets, algorithm, key.privateKey, sending.der))}`;
}

export function readQuery(query: string, changes: Partial<ExpectedRequest> = {}): AuthnRequest {
  return readRedirectRequest(query, { ...EXPECTED_REQUEST, ...changes });
}
