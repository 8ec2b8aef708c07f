import { C14nCanonicalization, ExclusiveCanonicalization } from 'xml-crypto';
import { NS } from '../names.ts';
import type { Attr, Document, Element, Leaf } from '../xml/nodes.ts';
import { isElement, namespacesAt, optionalChild } from '../xml/tree.ts';
import { required, tokenAttribute } from '../xml/values.ts';
import { compareCodePoints } from '../xml/write.ts';
import { refuseAlgorithm } from './algorithms.ts';

interface ProcessOptions {
  readonly ancestorNamespaces: readonly { readonly prefix: string; readonly namespaceURI: string }[];
  /** xml-crypto reads this option, though its own types leave it out. */
  readonly ancestorXmlAttributes?: readonly Attr[];
  readonly inclusiveNamespacesPrefixList: readonly string[];
}

// xml-crypto's types ask for a whole DOM. The pinned version needs only Stile's tree, as the differential tests show.
declare module 'xml-crypto' {
  interface C14nCanonicalization {
    process(node: Element | Document, options: ProcessOptions): string;
  }
  interface ExclusiveCanonicalization {
    process(node: Element | Document, options: ProcessOptions): string;
  }
}

export interface Canonicalisation {
  readonly exclusive: boolean;
  readonly comments: boolean;
  /** The InclusiveNamespaces of an exclusive method. */
  readonly prefixes: readonly string[];
  /** Inclusive version 1.1, where xml:id is not inherited. */
  readonly revised?: boolean;
}

/** What XML Signature applies when a Reference names no method. */
export const INCLUSIVE: Canonicalisation = { exclusive: false, comments: false, prefixes: [] };

// Version 1.1 also joins nested xml:base values. That is not done here, so such a message fails its digest.
const REVISED = 'http://www.w3.org/2006/12/xml-c14n11';
const INCLUSIVE_VERSIONS = ['http://www.w3.org/TR/2001/REC-xml-c14n-20010315', REVISED];
const MAX_PREFIXES = 128;

/** Reads a CanonicalizationMethod or a Transform. */
export function readCanonicalisation(method: Element): Canonicalisation {
  const algorithm = required(tokenAttribute, method, 'Algorithm');
  const comments = algorithm.endsWith('#WithComments');
  if (INCLUSIVE_VERSIONS.includes(algorithm.replace(/#WithComments$/, '')))
    return { ...INCLUSIVE, comments, revised: algorithm.startsWith(REVISED) };
  if (algorithm.replace(/WithComments$/, '') !== NS.excC14n) refuseAlgorithm(algorithm, NS.excC14n);

  const list = tokenAttribute(optionalChild(method, NS.excC14n, 'InclusiveNamespaces'), 'PrefixList');
  return { exclusive: true, comments, prefixes: list ? list.split(/[ \t\n\r]+/, MAX_PREFIXES) : [] };
}

/** Where xml-crypto departs from Canonical XML: it sorts by locale and by joined names, and escapes comments. */
const corrections = {
  nsCompare: (left: { prefix: string }, right: { prefix: string }): number =>
    compareCodePoints(left.prefix, right.prefix),
  attrCompare: (left: Attr, right: Attr): number =>
    compareCodePoints(left.namespaceURI ?? '', right.namespaceURI ?? '') ||
    compareCodePoints(left.localName, right.localName),
};

/** The canonical form of an element, or with `wholeDocument` of the document whose root it is. */
export function canonicalise(element: Element, method: Canonicalisation, wholeDocument = false): string {
  const canonicaliser = Object.assign(
    method.exclusive ? new ExclusiveCanonicalization() : new C14nCanonicalization(),
    corrections,
    { renderComment: (comment: Leaf): string => (method.comments ? `<!--${comment.data}-->` : '') },
  );
  return canonicaliser.process(wholeDocument ? element.ownerDocument : element, {
    ancestorNamespaces: method.exclusive && method.prefixes.length === 0 ? [] : inheritedNamespaces(element),
    ...(!method.exclusive && { ancestorXmlAttributes: inheritedXmlAttributes(element, method) }),
    // Given an empty list, xml-crypto would look for one inside the signed content. No prefix is named '#'.
    inclusiveNamespacesPrefixList: ['#', ...method.prefixes],
  });
}

/** Nearest first. xml-crypto keeps the first of each name, unless the element has its own. */
function inheritedXmlAttributes(element: Element, method: Canonicalisation): Attr[] {
  const parent = element.parentNode;
  if (!isElement(parent)) return [];
  const own = parent.attributes.filter(
    ({ namespaceURI, localName }) => namespaceURI === NS.xml && !(method.revised && localName === 'id'),
  );
  return [...own, ...inheritedXmlAttributes(parent, method)];
}

function inheritedNamespaces(element: Element): { prefix: string; namespaceURI: string }[] {
  return (
    [...namespacesAt(element.parentNode)]
      .filter(([prefix, uri]) => uri !== '' && !element.hasAttribute(prefix ? `xmlns:${prefix}` : 'xmlns'))
      // xml-crypto writes the default namespace of an element without a prefix by itself.
      .filter(([prefix]) => prefix !== '' || element.prefix)
      .map(([prefix, namespaceURI]) => ({ prefix, namespaceURI }))
  );
}
