import { hash, type KeyObject, verify } from 'node:crypto';
import type { Element } from '@xmldom/xmldom';
import { ExclusiveCanonicalization } from 'xml-crypto';
import { readUpstreamRequest } from '../../support/identity-provider.ts';
import { ATTRIBUTE, LOA1, LOA2, STATUS_PREFIX } from '../../support/names.ts';
import { attribute, first, parseXml } from '../../support/xml.ts';
import type { Broker } from '../brokers/broker.ts';
import { type Finished, RELAY_STATE } from './logins.ts';
import { attributesOf } from './people.ts';
import { formWith } from './tab.ts';

/** node-saml takes many times longer than a login, so it gives a second opinion on a sample. */
const SECOND_OPINION_EVERY = 200;

const children = (parent: Element | undefined, name: string): Element[] =>
  Array.from(parent?.children ?? []).filter(({ localName }) => localName === name);

const at = (parent: Element | undefined, ...path: string[]): Element | undefined =>
  path.reduce((element, name) => children(element, name)[0], parent);

function canonical(element: Element, prefixes = ''): Buffer {
  const options = { inclusiveNamespacesPrefixList: prefixes.split(' ').filter(Boolean) };
  return Buffer.from(new ExclusiveCanonicalization().process(element as never, options));
}

/** With RSA-SHA256 over a SHA-256 digest. Takes the signature out of the element. */
function isSigned(element: Element | undefined, key: KeyObject): boolean {
  const signature = at(element, 'Signature');
  const info = at(signature, 'SignedInfo');
  if (!element || !signature || !info) return false;
  const value = Buffer.from(at(signature, 'SignatureValue')?.textContent ?? '', 'base64');
  const isAuthentic = verify('sha256', canonical(info), key, value);
  element.removeChild(signature);
  const reference = at(info, 'Reference');
  const content = canonical(element, attribute(first(reference, 'InclusiveNamespaces'), 'PrefixList'));
  return isAuthentic && hash('sha256', content, 'base64') === at(reference, 'DigestValue')?.textContent;
}

/** The names of the checks that this login fails. */
function faultsOf({ gateway, key, grantsLevels }: Broker, login: Finished): string[] {
  const { action, fields } = formWith('SAMLResponse', login.handOver);
  const response = parseXml(Buffer.from(fields.SAMLResponse ?? '', 'base64').toString());
  const assertion = at(response, 'Assertion');
  const given = children(at(assertion, 'AttributeStatement'), 'Attribute');
  const valuesOf = (name: string): string =>
    given
      .filter((element) => attribute(element, 'Name') === name)
      .flatMap((element) => children(element, 'AttributeValue').map(({ textContent }) => textContent))
      .sort()
      .join();
  const level = at(assertion, 'AuthnStatement', 'AuthnContext', 'AuthnContextClassRef')?.textContent;
  const checks = {
    'signed request upstream': readUpstreamRequest(gateway, login.upstreamUrl).id !== '',
    'signed Response': isSigned(response, key.certificate.publicKey),
    'signed Assertion': isSigned(assertion, key.certificate.publicKey),
    status: attribute(at(response, 'Status', 'StatusCode'), 'Value') === `${STATUS_PREFIX}Success`,
    request: attribute(response, 'InResponseTo') === login.request.id,
    address: action === login.service.acsUrl && fields.RelayState === RELAY_STATE,
    audience: at(assertion, 'Conditions', 'AudienceRestriction', 'Audience')?.textContent === login.service.entityId,
    attributes: Object.entries(attributesOf(login.user)).every(
      ([name, values]) => name === ATTRIBUTE.subject || valuesOf(name) === values.join(),
    ),
    level: !grantsLevels || level === (login.scenario === 'totp' ? LOA2 : LOA1),
  };
  return Object.entries(checks).flatMap(([name, holds]) => (holds ? [] : [name]));
}

/** Throws unless each login ended in the right, signed Response. */
export async function verifyAll(broker: Broker, logins: readonly Finished[]): Promise<void> {
  for (const [index, login] of logins.entries()) {
    const faults = faultsOf(broker, login);
    if (faults.length === 0 && index % SECOND_OPINION_EVERY !== 0) continue;
    const handOver = formWith('SAMLResponse', login.handOver);
    if (faults.length > 0) {
      const xml = Buffer.from(handOver.fields.SAMLResponse ?? '', 'base64');
      throw new Error(`A login failed these checks: ${faults.join(', ')}.\n${xml}`);
    }
    await login.service.consume(broker.gateway, login.request.id, handOver);
  }
}
