import { concealed } from '../encryption/concealed.ts';
import { decryptText, parsePlaintext } from '../encryption/decrypt.ts';
import { SamlError } from '../errors.ts';
import { NS } from '../names.ts';
import { checkSignedDocument, duplicateId } from '../signature/signed-document.ts';
import { isSigned, verifyEnveloped } from '../signature/verify.ts';
import type { Element } from '../xml/nodes.ts';
import { elementsIn, isNamed, walk } from '../xml/tree.ts';
import { tokenAttribute } from '../xml/values.ts';
import type { ExpectedResponse } from './expected.ts';

function isAssertion(element: Element): boolean {
  return isNamed(element, NS.assertion, 'Assertion') || isNamed(element, NS.assertion, 'EncryptedAssertion');
}

/**
 * Refuses the shapes that signature wrapping needs, and returns the one Assertion or EncryptedAssertion, if any.
 * Only the assertion's own content, such as Advice, may hold further assertions, and those are never read.
 */
export function checkStructure(response: Element): Element | undefined {
  const assertionElement = elementsIn(response).find(isAssertion);
  walk(response, (element) => {
    if (element === assertionElement) return false;
    return element === response || refuseStray(element);
  });
  if (assertionElement) checkAssertionStructure(assertionElement);
  checkIds(response);
  // Now, since verifying the Response takes its Signature out of the tree.
  if (assertionElement && isSigned(assertionElement) && isSigned(response)) checkSignedDocument(assertionElement);
  return assertionElement;
}

function checkAssertionStructure(assertionElement: Element): void {
  const encrypted = assertionElement.localName === 'EncryptedAssertion';
  for (const child of elementsIn(assertionElement)) {
    if (encrypted || isAssertion(child) || isNamed(child, NS.dsig, 'Signature')) walk(child, refuseStray);
  }
}

function refuseStray(element: Element): void {
  if (!isAssertion(element) && !isNamed(element, NS.protocol, 'Response')) return;
  throw new SamlError(
    'assertion-extra',
    `The Response holds an extra or misplaced ${element.localName}. Send exactly one assertion, directly in the Response.`,
  );
}

function checkIds(root: Element): void {
  const seen = new Set<string>();
  walk(root, (element) => {
    const id = tokenAttribute(element, 'ID');
    if (id === undefined) return;
    if (seen.has(id)) throw duplicateId(id);
    seen.add(id);
  });
}

/** The assertion, decrypted if need be, once its own signature or the Response's is known to cover it. */
export function signedAssertion(
  assertionElement: Element,
  responseSigned: boolean,
  expected: ExpectedResponse,
): Element {
  const verify = (assertion: Element): Element => {
    if (isSigned(assertion)) verifyEnveloped(assertion, expected.keys);
    else if (!responseSigned) {
      throw new SamlError(
        'signature-missing',
        'Neither the Response nor its Assertion is signed. Set the identity provider to sign at least one.',
      );
    }
    return assertion;
  };
  if (assertionElement.localName === 'Assertion') return verify(assertionElement);
  const open = (): Element => openEncrypted(assertionElement, verify, expected);
  return responseSigned ? open() : concealed(open);
}

function openEncrypted(
  assertionElement: Element,
  verify: (assertion: Element) => Element,
  expected: ExpectedResponse,
): Element {
  const text = decryptText(assertionElement, expected);
  let firstRefusal: unknown;
  // An inclusive signature covers the namespaces around the assertion. It may have been signed in any of these places.
  for (const context of [assertionElement, assertionElement.parentNode, assertionElement.ownerDocument]) {
    try {
      const assertion = parsePlaintext(text, context, 'Assertion', expected);
      checkAssertionStructure(assertion);
      checkIds(assertion);
      return verify(assertion);
    } catch (refusal) {
      firstRefusal ??= refusal;
    }
  }
  throw firstRefusal;
}
