import { SamlError } from '../errors.ts';

/** Canonicalising costs time in proportion to these, for every element. */
const MAX_NAMESPACES_IN_SCOPE = 128;

export interface Bounds {
  readonly maxDepth: number;
  /** Elements, comments, CDATA sections and processing instructions together. */
  readonly maxNodes?: number;
}

export function malformed(cause: string): SamlError {
  return new SamlError('xml-malformed', `The XML is not well-formed: ${cause}. Mend it where it is written.`);
}

export function requireFewNodes(nodes: number, { maxNodes = Number.POSITIVE_INFINITY }: Bounds): void {
  if (nodes <= maxNodes) return;
  throw new SamlError('xml-too-large', `The XML has more than ${maxNodes} elements. Send fewer.`, 413);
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
