import { randomUUID } from 'node:crypto';
import type { Element } from '@xmldom/xmldom';
import type { IdentityProviderInstance } from 'samlify';
import { type Parties, SERVICE_ID } from './parties.ts';
import { ASSERTION, DemoSamlError, PROTOCOL, parseXml, requireXmlWithinLimits } from './samlify.ts';

const SUCCESS = 'urn:oasis:names:tc:SAML:2.0:status:Success';

// samlify's own template has no RequestedAuthnContext, which is all that a step-up adds to a login.
const REQUEST = `<samlp:AuthnRequest xmlns:samlp="${PROTOCOL}" xmlns:saml="${ASSERTION}" ID="{id}" Version="2.0" IssueInstant="{now}" Destination="{destination}" ForceAuthn="{forceAuthn}">
<saml:Issuer>{issuer}</saml:Issuer>
<samlp:RequestedAuthnContext><saml:AuthnContextClassRef>{classRef}</saml:AuthnContextClassRef></samlp:RequestedAuthnContext>
</samlp:AuthnRequest>`;

export interface SentRequest {
  readonly id: string;
  readonly url: string;
  readonly xml: string;
}

/** A Response whose signature has been checked. */
export interface Answer {
  readonly inResponseTo: string;
  readonly xml: string;
  /** The top-level code, then the second-level code if there is one. */
  readonly status: readonly string[];
  readonly statusMessage: string | undefined;
  readonly classRef: string | undefined;
  readonly nameId: string | undefined;
  readonly attributes: readonly { readonly name: string; readonly values: readonly string[] }[];
}

function parseAnswer(response: Element, xml: string): Answer {
  const texts = (parent: Element, namespace: string, name: string): string[] =>
    Array.from(parent.getElementsByTagNameNS(namespace, name), (element) => element.textContent ?? '');
  return {
    inResponseTo: response.getAttribute('InResponseTo') ?? '',
    xml,
    status: Array.from(
      response.getElementsByTagNameNS(PROTOCOL, 'StatusCode'),
      (code) => code.getAttribute('Value') ?? '',
    ),
    statusMessage: texts(response, PROTOCOL, 'StatusMessage')[0],
    classRef: texts(response, ASSERTION, 'AuthnContextClassRef')[0],
    nameId: texts(response, ASSERTION, 'NameID')[0],
    attributes: Array.from(response.getElementsByTagNameNS(ASSERTION, 'Attribute'), (attribute) => ({
      name: attribute.getAttribute('FriendlyName') ?? attribute.getAttribute('Name') ?? '',
      values: texts(attribute, ASSERTION, 'AttributeValue'),
    })),
  };
}

/** The service that asks the gateway for a level. */
export class DemoServiceProvider {
  readonly #parties: Parties;
  readonly #gateway: IdentityProviderInstance;

  constructor(parties: Parties, gatewayMetadata: string) {
    this.#parties = parties;
    this.#gateway = parties.samlify.IdentityProvider({ metadata: gatewayMetadata });
  }

  request(classRef: string, forceAuthn: boolean): SentRequest {
    const { samlify, service } = this.#parties;
    const id = `_${randomUUID()}`;
    const xml = samlify.SamlLib.replaceTagsByValue(REQUEST, {
      id,
      now: new Date().toISOString(),
      destination: String(this.#gateway.entityMeta.getSingleSignOnService('redirect')),
      forceAuthn: forceAuthn || undefined,
      issuer: SERVICE_ID,
      classRef,
    });
    const customTagReplacement = (): { id: string; context: string } => ({ id, context: xml });
    return { id, xml, url: service.createLoginRequest(this.#gateway, 'redirect', { customTagReplacement }).context };
  }

  /** The caller still has to match `inResponseTo` with a request of its own, once. */
  async read(SAMLResponse: string): Promise<Answer> {
    const { samlify, service } = this.#parties;
    try {
      const xml = Buffer.from(SAMLResponse, 'base64').toString();
      requireXmlWithinLimits(xml);
      const answer = parseAnswer(parseXml(xml), xml);
      if (answer.status[0] === SUCCESS) {
        await service.parseLoginResponse(this.#gateway, 'post', { body: { SAMLResponse } });
        return answer;
      }
      // parseLoginResponse throws on a failure status before it looks at the signature.
      const [signed] = samlify.SamlLib.verifySignature(xml, {
        metadata: this.#gateway.entityMeta,
        requireMessageSignature: true,
      });
      if (!signed) throw new Error('The gateway did not sign this Response.');
      return answer;
    } catch (error) {
      throw new DemoSamlError('bad-response', error);
    }
  }
}
