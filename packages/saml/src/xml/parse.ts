import { type Attr, DOMParser, type Element } from '@xmldom/xmldom';
import { quote } from '../errors.ts';
import { NS } from '../names.ts';
import { type Bounds, malformed, screen } from './screen.ts';
import { walk } from './tree.ts';

/** Parses XML 1.0 with namespaces, strictly, and returns the root element. */
export function parseXml(text: string, bounds: Bounds): Element {
  // XML 1.0 section 2.11. xmldom's own rule is that of XML 1.1, which would also change U+0085 and U+2028.
  const source = text.replace(/^\uFEFF?[ \t\r\n]*/, '').replace(/\r\n?/g, '\n');
  let unseen = screen(source, bounds);
  const root = parse(source);

  walk(root, (element) => {
    const { attributes } = element;
    unseen -= attributes.length;
    for (let index = attributes.length - 1; index >= 0; index--) {
      const attribute = attributes[index];
      if (attribute?.namespaceURI === NS.xmlns) checkDeclaration(element, attribute);
    }
  });
  // xmldom silently keeps only the last of two attributes that differ in nothing but their prefix.
  if (unseen !== 0) throw malformed('an element has the same attribute twice');
  return root;
}

function parse(source: string): Element {
  let problem = 'no root element';
  const parser = new DOMParser({
    locator: false,
    normalizeLineEndings: (normalised) => normalised,
    onError: (level, message) => {
      // U+FFFD is a legal character, and directories do hold names with one.
      if (level === 'warning' && message.startsWith('Unicode replacement character')) return;
      problem = message;
      throw new Error(message);
    },
  });
  try {
    const root = parser.parseFromString(source, 'text/xml').documentElement;
    if (root) return root;
  } catch {
    // onError has kept the parser's own words, which the thrown error wraps in noise.
  }
  throw malformed(`the parser reports ${quote(problem)}`);
}

function checkDeclaration(element: Element, declaration: Attr): void {
  const { name, value } = declaration;
  if (name === 'xmlns:xml' && value === NS.xml) {
    // Canonical XML leaves this declaration out, and xml-crypto would write it.
    element.removeAttributeNode(declaration);
    return;
  }
  const reserved = name === 'xmlns:xml' || name === 'xmlns:xmlns' || value === NS.xml || value === NS.xmlns;
  if (reserved || (value === '' && name !== 'xmlns')) throw malformed(`${quote(name)} cannot be ${quote(value)}`);
}
