import type { ExpectedResponse } from '../response/expected.ts';
import { readUpstreamResponse } from '../response/read.ts';
import type { SuccessAnswer } from '../response/write.ts';
import type { UpstreamAssertion, UpstreamResponse } from '../types.ts';
import { ACS, GATEWAY, IDP, KEYS, LIMITS, LOA2, NOW, SAML, SAMLP, SP, SP_ACS } from './parties.ts';
import { type Signing, signXml } from './signer.ts';

export const STATUS_URN = 'urn:oasis:names:tc:SAML:2.0:status:';
const PERSISTENT = 'urn:oasis:names:tc:SAML:2.0:nameid-format:persistent';
const URI_FORMAT = 'urn:oasis:names:tc:SAML:2.0:attrname-format:uri';
const PASSWORD = 'urn:oasis:names:tc:SAML:2.0:ac:classes:Password';

/** Leans on the Response for its namespaces. */
export const ASSERTION = `<saml:Assertion ID="_assertion" Version="2.0" IssueInstant="2030-01-31T12:00:00Z">
<saml:Issuer>${IDP}</saml:Issuer>
<saml:Subject>
<saml:NameID Format="${PERSISTENT}">alice@example.org</saml:NameID>
<saml:SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer">
<saml:SubjectConfirmationData NotOnOrAfter="2030-01-31T12:05:00Z" Recipient="${ACS}" InResponseTo="_upstream"/>
</saml:SubjectConfirmation>
</saml:Subject>
<saml:Conditions NotBefore="2030-01-31T11:59:30Z" NotOnOrAfter="2030-01-31T12:06:00Z">
<saml:AudienceRestriction><saml:Audience>${GATEWAY}</saml:Audience></saml:AudienceRestriction>
</saml:Conditions>
<saml:AuthnStatement AuthnInstant="2030-01-31T11:58:00Z">
<saml:AuthnContext><saml:AuthnContextClassRef>${PASSWORD}</saml:AuthnContextClassRef></saml:AuthnContext>
</saml:AuthnStatement>
<saml:AttributeStatement>
<saml:Attribute Name="urn:oid:2.5.4.3" NameFormat="${URI_FORMAT}" FriendlyName="cn"><saml:AttributeValue xsi:type="xs:string">Zoë &amp; Co</saml:AttributeValue></saml:Attribute>
<saml:Attribute Name="targetedId"><saml:AttributeValue><saml:NameID Format="${PERSISTENT}" NameQualifier="${IDP}" SPNameQualifier="${SP}">f00d</saml:NameID></saml:AttributeValue></saml:Attribute>
</saml:AttributeStatement>
</saml:Assertion>`;

export const NAMESPACES = `xmlns:saml="${SAML}" xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"`;

export function responseAround(content: string, status = `<samlp:StatusCode Value="${STATUS_URN}Success"/>`): string {
  return `<samlp:Response xmlns:samlp="${SAMLP}" ${NAMESPACES} ID="_response" Version="2.0" IssueInstant="2030-01-31T12:00:00Z" Destination="${ACS}" InResponseTo="_upstream">
<saml:Issuer>${IDP}</saml:Issuer>
<samlp:Status>${status}</samlp:Status>
${content}
</samlp:Response>`;
}

export const RESPONSE = responseAround(ASSERTION);

/** What RESPONSE says. */
export const ALICE: UpstreamAssertion = {
  nameId: { value: 'alice@example.org', format: PERSISTENT },
  authnInstant: NOW - 120_000,
  classRef: PASSWORD,
  authenticatingAuthorities: [],
  attributes: [
    {
      name: 'urn:oid:2.5.4.3',
      nameFormat: URI_FORMAT,
      friendlyName: 'cn',
      values: [{ text: 'Zoë & Co', type: 'string' }],
    },
    {
      name: 'targetedId',
      values: [
        { text: 'f00d', nameId: { value: 'f00d', format: PERSISTENT, nameQualifier: IDP, spNameQualifier: SP } },
      ],
    },
  ],
};
export const SUCCESS: UpstreamResponse = { kind: 'success', inResponseTo: '_upstream', assertion: ALICE };

export const EXPECTED_RESPONSE: ExpectedResponse = {
  now: NOW,
  clockSkewMs: 180_000,
  issuer: IDP,
  keys: [KEYS.ec.publicKey, KEYS.peer.publicKey],
  audience: GATEWAY,
  acsUrl: ACS,
  decryptionKeys: [KEYS.gateway.privateKey],
  acceptUnsignedFailures: false,
  limits: LIMITS,
};

export const SIGNED_PARTS = ['both', 'response', 'assertion'] as const;
export type SignedPart = (typeof SIGNED_PARTS)[number];

export function signed(xml = RESPONSE, part: SignedPart = 'both', signing: Signing = {}): string {
  const inner = part === 'response' ? xml : signXml(xml, '_assertion', signing);
  return part === 'assertion' ? inner : signXml(inner, '_response', signing);
}

export function readXml(xml: string | Buffer, changes: Partial<ExpectedResponse> = {}): Promise<UpstreamResponse> {
  return readUpstreamResponse(Buffer.from(xml).toString('base64'), { ...EXPECTED_RESPONSE, ...changes });
}

export async function assertionIn(xml: string, changes: Partial<ExpectedResponse> = {}): Promise<UpstreamAssertion> {
  const response = await readXml(xml, changes);
  if (response.kind === 'failure') throw new Error(`The status is ${response.status.code}`);
  return response.assertion;
}

export const ANSWER: SuccessAnswer = {
  id: '_answer',
  issuer: GATEWAY,
  destination: SP_ACS,
  inResponseTo: '_request',
  now: NOW,
  audience: SP,
  nameId: { value: 'f00d', format: PERSISTENT },
  attributes: ALICE.attributes,
  authnInstant: ALICE.authnInstant,
  classRef: LOA2,
  authenticatingAuthorities: [IDP],
  sign: 'both',
};

/** Reads the gateway's answer as the SP would. */
export const AS_SP: Partial<ExpectedResponse> = {
  issuer: GATEWAY,
  keys: [KEYS.gateway.publicKey],
  audience: SP,
  acsUrl: SP_ACS,
  decryptionKeys: [KEYS.peer.privateKey],
};
