import { quote, SamlError } from '../errors.ts';
import { NOT_XML } from './characters.ts';

/** Canonicalising costs time in proportion to these, for every element. */
const MAX_NAMESPACES_IN_SCOPE = 128;

const TAG_NAME = /[^ \t\n<>"'=/\x80]+/y;
const ATTRIBUTE = /[ \t\n]+([^ \t\n<>"'=/\x80]+)[ \t\n]*=[ \t\n]*(?:"[^"<]*"|'[^'<]*')/y;
const TAG_END = /[ \t\n]*\/?>/y;
const REFERENCE = /&(?:amp;|lt;|gt;|quot;|apos;|#([0-9]+);|#(x[0-9a-fA-F]+);)?/g;
const OPAQUE = [
  ['<!--', '-->'],
  ['<![CDATA[', ']]>'],
  ['<?', '?>'],
] as const;

export interface Bounds {
  readonly maxDepth: number;
  /** Elements, comments, CDATA sections and processing instructions together. */
  readonly maxNodes?: number;
}

export function malformed(cause: string): SamlError {
  return new SamlError('xml-malformed', `The XML is not well-formed: ${cause}. Mend it where it is written.`);
}

/**
 * One linear pass before the parser runs. It refuses what would make parsing slow, and the ill-formed markup that xmldom
 * would repair where other parsers stop. Returns the number of attributes seen.
 */
export function screen(text: string, { maxDepth, maxNodes = Number.POSITIVE_INFINITY }: Bounds): number {
  if (NOT_XML.test(text)) throw malformed('it holds a control character that XML forbids');
  const namespacesByDepth: number[] = [];
  let attributes = 0;
  let nodes = 0;
  let position = 0;

  for (let start = text.indexOf('<'); start >= 0; start = text.indexOf('<', position)) {
    if (start > position) screenText(text.slice(position, start), namespacesByDepth.length);
    const mark = text[start + 1];
    if (mark !== '/' && ++nodes > maxNodes) {
      throw new SamlError('xml-too-large', `The XML has more than ${maxNodes} elements. Send fewer.`, 413);
    }
    if (mark === '!' || mark === '?') {
      position = endOfOpaque(text, start, namespacesByDepth.length);
    } else if (mark === '/') {
      position = text.indexOf('>', start) + 1;
      if (position === 0 || namespacesByDepth.pop() === undefined) throw malformed('an end tag is out of place');
    } else {
      const tag = screenStartTag(text, start);
      const inScope = (namespacesByDepth.at(-1) ?? 0) + tag.namespaces;
      requireWithinLimits(namespacesByDepth.length + 1, maxDepth, inScope);
      if (text[tag.end - 2] !== '/') namespacesByDepth.push(inScope);
      attributes += tag.attributes;
      position = tag.end;
    }
  }
  if (namespacesByDepth.length > 0) throw malformed('it ends before its last element is closed');
  screenText(text.slice(position), 0);
  return attributes;
}

function requireWithinLimits(depth: number, maxDepth: number, namespaces: number): void {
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

function endOfOpaque(text: string, start: number, depth: number): number {
  if (text.slice(start, start + 9).toUpperCase() === '<!DOCTYPE') {
    throw new SamlError('xml-doctype', 'The XML has a DOCTYPE, which SAML does not allow. Remove it.');
  }
  for (const [open, close] of OPAQUE) {
    const end = text.startsWith(open, start) ? text.indexOf(close, start + open.length) : -1;
    if (end >= 0 && (depth > 0 || close !== ']]>')) return end + close.length;
  }
  throw malformed(`the markup at ${quote(text.slice(start, start + 40))} is unfinished or out of place`);
}

function screenStartTag(text: string, start: number): { end: number; attributes: number; namespaces: number } {
  let attributes = 0;
  let namespaces = 0;
  TAG_NAME.lastIndex = start + 1;
  const named = TAG_NAME.test(text);
  let position = TAG_NAME.lastIndex;
  ATTRIBUTE.lastIndex = position;
  for (let match = named && ATTRIBUTE.exec(text); match; match = ATTRIBUTE.exec(text)) {
    attributes++;
    if (match[1]?.startsWith('xmlns')) namespaces++;
    screenReferences(match[0]);
    position = ATTRIBUTE.lastIndex;
  }
  TAG_END.lastIndex = position;
  if (!named || !TAG_END.test(text)) throw malformed(`the tag at ${quote(text.slice(start, start + 40))} is broken`);
  return { end: TAG_END.lastIndex, attributes, namespaces };
}

function screenText(text: string, depth: number): void {
  if (depth === 0 && /[^ \t\n]/.test(text)) throw malformed('it has text outside the root element');
  if (text.includes(']]>')) throw malformed('"]]>" stands unescaped in text');
  screenReferences(text);
}

function screenReferences(text: string): void {
  if (!text.includes('&')) return;
  for (const [reference, decimal, hexadecimal] of text.matchAll(REFERENCE)) {
    if (reference === '&') throw malformed('an "&" is unescaped, or names an entity that XML does not have');
    const digits = decimal ?? hexadecimal;
    if (digits === undefined) continue;
    const code = Number(`0${digits}`);
    if (code > 0x10ffff || NOT_XML.test(String.fromCodePoint(code))) {
      throw malformed(`${quote(reference)} names a character that XML forbids`);
    }
  }
}
