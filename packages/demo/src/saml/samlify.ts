import { decodeRedirect, type Limits, outline } from '@stile/saml';
import { DOMParser, type Element, onErrorStopParsing } from '@xmldom/xmldom';

export const PROTOCOL = 'urn:oasis:names:tc:SAML:2.0:protocol';
export const ASSERTION = 'urn:oasis:names:tc:SAML:2.0:assertion';
export const POST_BINDING = 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST';
export const REDIRECT_BINDING = 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect';
export const RSA_SHA256 = 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha256';

/** A message that the demo's service or identity provider will not take. */
export class DemoSamlError extends Error {
  override readonly name = 'DemoSamlError';
  readonly problem: 'bad-request' | 'bad-response';

  constructor(problem: DemoSamlError['problem'], cause: unknown) {
    super(cause instanceof Error ? cause.message : String(cause));
    this.problem = problem;
  }
}

const KIB = 1024;
const LIMITS: Limits = {
  queryBytes: 16 * KIB,
  inflatedBytes: 64 * KIB,
  formBytes: 256 * KIB,
  xmlDepth: 64,
  relayStateBytes: 4 * KIB,
};

/** samlify inflates and canonicalises without limits, and any web page can send a message to loopback. */
export function requireXmlWithinLimits(xml: string): void {
  outline(xml, LIMITS);
}

export function requireQueryWithinLimits(query: string): void {
  requireXmlWithinLimits(decodeRedirect(query, LIMITS));
}

export function parseXml(xml: string): Element {
  if (xml.includes('<!DOCTYPE')) throw new Error('A SAML message may not have a DOCTYPE.');
  const root = new DOMParser({ onError: onErrorStopParsing }).parseFromString(xml, 'text/xml').documentElement;
  if (root === null) throw new Error('The message holds no XML.');
  return root;
}
