import { quote, SamlError } from '../errors.ts';
import { NS } from '../names.ts';
import type { Element } from '../xml/nodes.ts';
import { children, elementsIn, walk } from '../xml/tree.ts';
import { stringAttribute } from '../xml/values.ts';

// RFC 3986, section 3.
const PLAIN = "[\\w.~!$&'()*+,;=-]|%[0-9a-f]{2}";
const AUTHORITY = `//(?:(?:${PLAIN}|:)*@)?(?:\\[[0-9a-f:.]+\\]|(?:${PLAIN})*)(?::\\d{1,5})?(?=[/?#]|$)`;
const REST = `(?:${PLAIN}|[:@/?])*`;
const ABSOLUTE_URI = new RegExp(`^[a-z][a-z0-9+.-]*:(?:${AUTHORITY}|(?!//))${REST}(?:#${REST})?$`, 'i');
const WELL_KNOWN = new Set<string>(['', ...Object.values(NS)]);

/** Refuses the documents in which a verifier that does resolve references would refuse this element's signature. */
export function checkSignedDocument(element: Element): void {
  const id = stringAttribute(element, 'ID');
  const [signature] = children(element, NS.dsig, 'Signature');
  const own = signature && readSignatureValue(signature);
  walk(element.ownerDocument.documentElement ?? element, (other) => {
    for (const { name, namespaceURI, localName, value } of other.attributes) {
      if (namespaceURI === NS.xmlns) checkNamespace(value);
      else if (value === id && localName.toLowerCase() === 'id' && !(other === element && name === 'ID')) {
        throw duplicateId(value);
      }
    }
    if (other.localName === 'Signature' && other !== signature && own && readSignatureValue(other) === own) {
      throw new SamlError('signature-malformed', 'The same signature stands in two places. Send it once.');
    }
  });
}

export function duplicateId(id: string): SamlError {
  return new SamlError('id-duplicate', `Two elements have the ID ${quote(id)}. Give each its own.`);
}

function checkNamespace(name: string): void {
  if (WELL_KNOWN.has(name) || ABSOLUTE_URI.test(name)) return;
  throw new SamlError(
    'namespace-relative',
    `The namespace ${quote(name)} is not an absolute URI, so the XML has no canonical form. Use an absolute one.`,
  );
}

function readSignatureValue(signature: Element): string {
  const value = elementsIn(signature).find(({ localName }) => localName === 'SignatureValue');
  return Buffer.from(value?.textContent ?? '', 'base64').toString('latin1');
}
