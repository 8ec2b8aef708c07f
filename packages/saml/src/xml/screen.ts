import { SamlError } from '../errors.ts';

/** Canonicalising costs time in proportion to these, for every element. */
const MAX_NAMESPACES_IN_SCOPE = 128;
/** Attributes are sorted, and searched one by one. */
const MAX_ATTRIBUTES = 256;
/** Prefix and URI together. The parser joins the URI to the name of each attribute that uses it. */
const MAX_DECLARATION_LENGTH = 1024;
/** The URIs of all names, as a multiple of the document's length. SAML stays under 2. */
const MAX_NAMESPACE_EXPANSION = 8;
/** SAML's own elements stay well above this depth. */
const ORDINARY_DEPTH = 16;
/** Room for tags of this length all the way down to the greatest depth. */
const NESTED_TAG_LENGTH = 128;
const ESCAPED_IN_ATTRIBUTE = /[&<"\t\n\r]/;
const LONGEST_ESCAPE = '&quot;'.length;

export interface Bounds {
  readonly maxDepth: number;
  /** Elements, comments, CDATA sections and processing instructions together. There may be as many attributes again. */
  readonly maxNodes?: number;
  /** How much of the text is tags that were put around it for their namespaces. They do not raise the expansion budget. */
  readonly wrapperLength?: number;
}

export function malformed(cause: string): SamlError {
  return new SamlError('xml-malformed', `The XML is not well-formed: ${cause}. Mend it where it is written.`);
}

export function requireFewNodes(
  nodes: number,
  { maxNodes = Number.POSITIVE_INFINITY }: Bounds,
  kind = 'elements',
): void {
  if (nodes <= maxNodes) return;
  throw new SamlError('xml-too-large', `The XML has more than ${maxNodes} ${kind}. Send fewer.`, 413);
}

export function requireFewAttributes(onElement: number): void {
  if (onElement <= MAX_ATTRIBUTES) return;
  throw new SamlError('xml-too-many-attributes', `An element has more than ${MAX_ATTRIBUTES} attributes. Send fewer.`);
}

export function requireShortDeclaration(name: string, uri: string): void {
  if (name.length + uri.length <= MAX_DECLARATION_LENGTH) return;
  throw new SamlError(
    'xml-namespace-too-long',
    `A namespace declaration is longer than ${MAX_DECLARATION_LENGTH} characters. Use a shorter URI and prefix.`,
  );
}

/**
 * A namespace is declared once, but exclusive canonicalisation may write it out at every name that uses it, and so does
 * a copy of an attribute's value in a session. This bounds all of those together.
 */
export class NamespaceBudget {
  #left: number;

  constructor(length: number, { wrapperLength = 0 }: Bounds) {
    this.#left = (length - wrapperLength) * MAX_NAMESPACE_EXPANSION + wrapperLength;
  }

  spend(uri: string): void {
    this.#left -= uri.length * (ESCAPED_IN_ATTRIBUTE.test(uri) ? LONGEST_ESCAPE : 1);
    if (this.#left >= 0) return;
    throw tooRepetitive(
      `With the namespace written out at each name, the XML is over ${MAX_NAMESPACE_EXPANSION} times as long. Use shorter namespace URIs.`,
    );
  }
}

/** The canonicaliser copies text once for each element around it. This bounds the copies below the ordinary depth. */
export class NestingBudget {
  #left: number;

  constructor(length: number, { maxDepth }: Bounds) {
    this.#left = length + NESTED_TAG_LENGTH * maxDepth ** 2;
  }

  spend(length: number, depth: number): void {
    this.#left -= length * Math.max(0, depth - ORDINARY_DEPTH);
    if (this.#left >= 0) return;
    throw new SamlError('xml-too-deep', `Too much of the XML is nested more than ${ORDINARY_DEPTH} deep. Flatten it.`);
  }
}

export function tooRepetitive(message: string): SamlError {
  return new SamlError('xml-too-repetitive', message);
}

export function refuseDoctype(): never {
  throw new SamlError('xml-doctype', 'The XML has a DOCTYPE, which SAML does not allow. Remove it.');
}

export function requireWithinLimits(depth: number, namespaces: number, { maxDepth }: Bounds): void {
  if (depth > maxDepth) {
    throw new SamlError(
      'xml-too-deep',
      `The XML is nested more than ${maxDepth} deep. Flatten it, or raise the limit.`,
    );
  }
  if (namespaces > MAX_NAMESPACES_IN_SCOPE) {
    throw new SamlError(
      'xml-too-many-namespaces',
      `The XML has more than ${MAX_NAMESPACES_IN_SCOPE} namespace declarations in scope. Leave out the unused ones.`,
    );
  }
}
