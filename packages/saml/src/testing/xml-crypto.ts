import { DOMParser, type Element } from '@xmldom/xmldom';
import { SignedXml } from 'xml-crypto';
import { DSIG, KEYS, SAML } from './parties.ts';

/** The signatures on a message and on its assertion, as another parser than Stile's sees them. */
function signaturesIn(xml: string): Element[] {
  const document = new DOMParser({ onError: () => {} }).parseFromString(xml, 'text/xml');
  const root = document.documentElement;
  return [...document.getElementsByTagNameNS(DSIG, 'Signature')].filter(
    ({ parentNode: parent }) =>
      parent === root ||
      (parent?.parentNode === root && parent.localName === 'Assertion' && parent.namespaceURI === SAML),
  );
}

/** The local names of the elements that carry those signatures. */
export function signedElements(xml: string): string[] {
  return signaturesIn(xml).map(({ parentNode }) => parentNode?.localName ?? '');
}

/** xml-crypto's whole check of one element's signature, with its own parser and references. Throws if it refuses. */
export function xmlCryptoVerify(xml: string, name: string, key = KEYS.gateway): void {
  const verifier = new SignedXml({ publicCert: key.publicKey });
  verifier.loadSignature(signaturesIn(xml).find(({ parentNode }) => parentNode?.localName === name) as never);
  if (!verifier.checkSignature(xml)) throw new Error(`xml-crypto refuses the signature on the ${name}`);
}
