import { randomUUID } from 'node:crypto';
import type { AutoPostView } from '@stile/pages';
import type { ServiceProviderInstance } from 'samlify';
import { type DemoUser, formatSubject, INSTITUTION } from '../users.ts';
import { IDENTITY_PROVIDER_ID, type Parties } from './parties.ts';
import { ASSERTION, DemoSamlError, PROTOCOL, parseXml, requireQueryWithinLimits } from './samlify.ts';

const VALID_MILLISECONDS = 5 * 60_000;

const ATTRIBUTES = {
  displayName: 'urn:oid:2.16.840.1.113730.3.1.241',
  mail: 'urn:oid:0.9.2342.19200300.100.1.3',
  eduPersonAffiliation: 'urn:oid:1.3.6.1.4.1.5923.1.1.1.1',
  schacHomeOrganization: 'urn:oid:1.3.6.1.4.1.25178.1.2.9',
};

// samlify's own template has no AuthnStatement.
const RESPONSE = [
  `<samlp:Response xmlns:samlp="${PROTOCOL}" xmlns:saml="${ASSERTION}" ID="{id}" Version="2.0" IssueInstant="{now}" Destination="{acs}" InResponseTo="{request}">`,
  '<saml:Issuer>{issuer}</saml:Issuer>',
  '<samlp:Status><samlp:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/></samlp:Status>',
  '<saml:Assertion ID="{assertionId}" Version="2.0" IssueInstant="{now}">',
  '<saml:Issuer>{issuer}</saml:Issuer>',
  '<saml:Subject><saml:NameID Format="urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified">{subject}</saml:NameID>',
  '<saml:SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer">',
  '<saml:SubjectConfirmationData NotOnOrAfter="{expiry}" Recipient="{acs}" InResponseTo="{request}"/>',
  '</saml:SubjectConfirmation></saml:Subject>',
  '<saml:Conditions NotBefore="{now}" NotOnOrAfter="{expiry}">',
  '<saml:AudienceRestriction><saml:Audience>{audience}</saml:Audience></saml:AudienceRestriction></saml:Conditions>',
  '<saml:AuthnStatement AuthnInstant="{now}"><saml:AuthnContext>',
  '<saml:AuthnContextClassRef>urn:oasis:names:tc:SAML:2.0:ac:classes:Password</saml:AuthnContextClassRef>',
  '</saml:AuthnContext></saml:AuthnStatement>',
  '<saml:AttributeStatement>',
  ...Object.entries(ATTRIBUTES).map(
    ([friendlyName, name]) =>
      `<saml:Attribute Name="${name}" NameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:uri" FriendlyName="${friendlyName}"><saml:AttributeValue>{${friendlyName}}</saml:AttributeValue></saml:Attribute>`,
  ),
  '</saml:AttributeStatement></saml:Assertion></samlp:Response>',
].join('');

/** An AuthnRequest that the gateway signed. */
export interface ReceivedRequest {
  readonly id: string;
  readonly forceAuthn: boolean;
  readonly relayState: string | undefined;
}

// Bindings 3.4.4.1: the signature covers these parameters as they were sent, in this order.
function signedOctets(query: string): string {
  const pairs = query.split('&');
  return ['SAMLRequest=', 'RelayState=', 'SigAlg=']
    .flatMap((name) => pairs.filter((pair) => pair.startsWith(name)))
    .join('&');
}

/** The institution's login page, behind the gateway. It vouches for whichever demo user is picked. */
export class DemoIdentityProvider {
  readonly #parties: Parties;
  readonly #gateway: ServiceProviderInstance;

  constructor(parties: Parties, gatewayMetadata: string) {
    this.#parties = parties;
    this.#gateway = parties.samlify.ServiceProvider({ metadata: gatewayMetadata });
  }

  async read(rawQuery: string): Promise<ReceivedRequest> {
    try {
      requireQueryWithinLimits(rawQuery);
      const query = Object.fromEntries(new URLSearchParams(rawQuery));
      const { samlContent } = await this.#parties.identityProvider.parseLoginRequest(this.#gateway, 'redirect', {
        query,
        octetString: signedOctets(rawQuery),
      });
      const request = parseXml(samlContent);
      return {
        id: request.getAttribute('ID') ?? '',
        forceAuthn: ['true', '1'].includes(request.getAttribute('ForceAuthn') ?? ''),
        relayState: query.RelayState,
      };
    } catch (error) {
      throw new DemoSamlError('bad-request', error);
    }
  }

  async answer(request: ReceivedRequest, user: DemoUser): Promise<AutoPostView> {
    const { samlify, identityProvider } = this.#parties;
    const now = Date.now();
    const id = `_${randomUUID()}`;
    const acs = String(this.#gateway.entityMeta.getAssertionConsumerService('post'));
    const xml = samlify.SamlLib.replaceTagsByValue(RESPONSE, {
      id,
      assertionId: `_${randomUUID()}`,
      now: new Date(now).toISOString(),
      expiry: new Date(now + VALID_MILLISECONDS).toISOString(),
      acs,
      request: request.id,
      issuer: IDENTITY_PROVIDER_ID,
      audience: this.#gateway.entityMeta.getEntityID(),
      subject: formatSubject(user),
      displayName: user.name,
      mail: formatSubject(user),
      eduPersonAffiliation: user.affiliation,
      schacHomeOrganization: INSTITUTION,
    });
    const options = { customTagReplacement: () => ({ id, context: xml }) };
    const { context } = await identityProvider.createLoginResponse(this.#gateway, { extract: {} }, 'post', {}, options);
    const { relayState } = request;
    return {
      action: acs,
      fields: { SAMLResponse: context, ...(relayState !== undefined && { RelayState: relayState }) },
    };
  }
}
