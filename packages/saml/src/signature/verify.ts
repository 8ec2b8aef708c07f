import { createHash, type KeyObject } from 'node:crypto';
import { quote, SamlError } from '../errors.ts';
import { NS } from '../names.ts';
import type { Element } from '../xml/nodes.ts';
import { children, elementsIn, isElement, isNamed, measureLength, optionalChild, readText } from '../xml/tree.ts';
import { readToken, required, tokenAttribute } from '../xml/values.ts';
import {
  requireDigestAlgorithm,
  requireSignatureScheme,
  SHA_256,
  type SignatureScheme,
  verifies,
} from './algorithms.ts';
import { type Canonicalisation, canonicalise, INCLUSIVE, readCanonicalisation } from './canonical.ts';
import { checkSignedDocument } from './signed-document.ts';

export const ENVELOPED = `${NS.dsig}enveloped-signature`;
/** It is canonicalised before anything shows who wrote it. A real one is under a tenth of this. */
const MAX_SIGNED_INFO_LENGTH = 16_384;

/** Gives the digested text in parts, where the tree is only the outline of a document too large to hold. */
export type Expansion = (canonical: string, transform: Canonicalisation) => Iterable<string>;

export function isSigned(element: Element): boolean {
  return children(element, NS.dsig, 'Signature').length > 0;
}

/**
 * Checks an element's own signature by the SAML profile of XML Signature (Core 5.4), or throws. KeyInfo is ignored.
 * The Signature is taken out of the tree, so that what is left to read is what was digested. Verify outer before inner.
 */
export function verifyEnveloped(element: Element, keys: readonly KeyObject[], expand?: Expansion): void {
  const signature = optionalChild(element, NS.dsig, 'Signature');
  if (!signature) throw new SamlError('signature-missing', `${quote(element.tagName)} is not signed. Have it signed.`);
  const [signedInfo, signatureValue] = requireParts(signature, ['SignedInfo', 'SignatureValue'], isUnsignedPart);
  const [method, signatureMethod, reference] = requireParts(signedInfo, [
    'CanonicalizationMethod',
    'SignatureMethod',
    'Reference',
  ]);
  const [transforms, digestMethod, digestValue] = requireParts(reference, [
    'Transforms',
    'DigestMethod',
    'DigestValue',
  ]);
  const scheme = readScheme(signatureMethod);
  const hash = requireDigestAlgorithm(required(tokenAttribute, digestMethod, 'Algorithm'));
  const transform = readTransforms(transforms);
  const wholeDocument = checkTarget(reference, element);
  if (measureLength(signedInfo) > MAX_SIGNED_INFO_LENGTH) {
    throw outsideProfile(`SignedInfo is longer than ${MAX_SIGNED_INFO_LENGTH} characters`);
  }
  checkSignedDocument(element);

  const signed = Buffer.from(canonicalise(signedInfo, readCanonicalisation(method)));
  if (!verifies(scheme, signed, readBase64(signatureValue), keys)) {
    throw new SamlError(
      'signature-invalid',
      `No trusted key made the signature on ${quote(element.tagName)}. Check that the signer's current certificate is registered.`,
    );
  }

  element.removeChild(signature);
  const content = canonicalise(element, transform, wholeDocument);
  const digest = createHash(hash);
  for (const part of expand?.(content, transform) ?? [content]) digest.update(part);
  if (!digest.digest().equals(readBase64(digestValue))) {
    throw new SamlError(
      'digest-mismatch',
      `${quote(element.tagName)} was changed after it was signed. Pass it on untouched, without reformatting.`,
    );
  }
}

function outsideProfile(cause: string): SamlError {
  return new SamlError(
    'signature-malformed',
    `The signature does not follow SAML Core 5.4: ${cause}. Sign the enclosing element by its ID, enveloped.`,
  );
}

/** The children of a part of the signature, which must be exactly those named, in order. */
function requireParts<const Names extends readonly string[]>(
  parent: Element,
  names: Names,
  mayFollow?: (part: Element, index: number) => boolean,
): { [Index in keyof Names]: Element } {
  const parts = elementsIn(parent);
  const inPlace = (part: Element, index: number): boolean =>
    part.namespaceURI === NS.dsig &&
    (index < names.length ? part.localName === names[index] : mayFollow?.(part, index - names.length) === true);
  if (parts.length < names.length || !parts.every(inPlace)) {
    throw outsideProfile(`${parent.localName} must hold one each of ${names.join(', ')}`);
  }
  return parts as { [Index in keyof Names]: Element };
}

/** One KeyInfo, then Objects. None is read, and a Manifest asks for references to be checked. */
function isUnsignedPart(part: Element, index: number): boolean {
  if (part.localName === 'KeyInfo') return index === 0;
  return part.localName === 'Object' && children(part, NS.dsig, 'Manifest').length === 0;
}

export function readScheme(method: Element): SignatureScheme {
  const algorithm = required(tokenAttribute, method, 'Algorithm');
  if (algorithm !== `${NS.dsigMore}rsa-pss`) return requireSignatureScheme(algorithm);
  // RFC 6931 2.3.9. Node masks with the same hash, so a signature made with another mask does not verify.
  const parameters = optionalChild(method, NS.dsigMore, 'RSAPSSParams');
  const digest = tokenAttribute(optionalChild(parameters, NS.dsig, 'DigestMethod'), 'Algorithm');
  const salt = optionalChild(parameters, NS.dsigMore, 'SaltLength');
  if (salt && !/^\d{1,4}$/.test(readToken(salt))) throw outsideProfile('SaltLength is not a number of bytes');
  return {
    family: 'pss',
    hash: requireDigestAlgorithm(digest ?? SHA_256),
    saltLength: salt && Number(readToken(salt)),
  };
}

function readTransforms(transforms: Element): Canonicalisation {
  const [first, second, third] = elementsIn(transforms);
  const allTransforms = elementsIn(transforms).every((transform) => isNamed(transform, NS.dsig, 'Transform'));
  if (!allTransforms || tokenAttribute(first, 'Algorithm') !== ENVELOPED || third) {
    throw outsideProfile('the transforms must be enveloped-signature and at most one canonicalisation');
  }
  // XML Signature 4.4.3.3: a reference by ID, or to the document, drops comments before any transform sees them.
  return second ? { ...readCanonicalisation(second), comments: false } : INCLUSIVE;
}

/** The reference is never resolved: it must name the element that holds it. True if it does so as the whole document. */
function checkTarget(reference: Element, element: Element): boolean {
  const uri = tokenAttribute(reference, 'URI');
  if (uri === '' && !isElement(element.parentNode)) return true;
  const id = tokenAttribute(element, 'ID');
  if (id && uri === `#${id}`) return false;
  throw outsideProfile(`it refers to ${quote(uri ?? '')}, not to the ${quote(element.tagName)} that holds it`);
}

function readBase64(element: Element): Buffer {
  const text = readText(element).replace(/[ \t\r\n]+/g, '');
  const bytes = Buffer.from(text, 'base64');
  if (bytes.toString('base64') === text) return bytes;
  throw outsideProfile(`${element.localName} is not base64`);
}
