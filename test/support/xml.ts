import { randomBytes } from 'node:crypto';
import { DOMParser, type Element, onErrorStopParsing } from '@xmldom/xmldom';

type Part = string | false | undefined;

export const newId = (): string => `_${randomBytes(20).toString('hex')}`;

export const instant = (time: number): string => new Date(time).toISOString().replace(/\.\d+Z$/, 'Z');

export const escapeXml = (text: string): string =>
  text.replace(/[&<>"\r\n\t\u0085\u2028\u2029]/g, (character) => `&#${character.charCodeAt(0)};`);

/** Writes an element. Its attributes are escaped and may be absent; its children are XML already. */
export function tag(
  name: string,
  attributes: Record<string, string | number | boolean | undefined>,
  ...children: (Part | readonly Part[])[]
): string {
  const written = Object.entries(attributes)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => ` ${key}="${escapeXml(String(value))}"`);
  return `<${name}${written.join('')}>${children.flat().filter(Boolean).join('')}</${name}>`;
}

export const textTag = (name: string, text: string): string => tag(name, {}, escapeXml(text));

export function parseXml(xml: string): Element {
  // By XML 1.0. xmldom's default also takes U+0085 and U+2028 for line ends.
  const normalizeLineEndings = (text: string) => text.replace(/\r\n?/g, '\n');
  const parser = new DOMParser({ onError: onErrorStopParsing, normalizeLineEndings });
  const root = parser.parseFromString(xml, 'text/xml').documentElement;
  if (!root) throw new Error(`Not XML: ${xml}`);
  return root;
}

/** The descendants of this local name, in document order. */
export const all = (parent: Element | undefined, name: string): Element[] =>
  parent ? Array.from(parent.getElementsByTagNameNS('*', name)) : [];

export const first = (parent: Element | undefined, name: string): Element | undefined => all(parent, name)[0];

export const texts = (parent: Element | undefined, name: string): string[] =>
  all(parent, name).map((element) => element.textContent ?? '');

export const attribute = (element: Element | undefined, name: string): string | undefined =>
  element?.getAttribute(name) ?? undefined;

export const childNames = (parent: Element | undefined): string[] =>
  Array.from(parent?.children ?? [], (child) => child.localName ?? '');

export interface NameId {
  readonly value: string;
  readonly format?: string;
  readonly nameQualifier?: string;
  readonly spNameQualifier?: string;
}

export function writeNameId({ value, format, nameQualifier, spNameQualifier }: NameId): string {
  const attributes = { Format: format, NameQualifier: nameQualifier, SPNameQualifier: spNameQualifier };
  return tag('saml:NameID', attributes, escapeXml(value));
}

export function readNameId(parent: Element | undefined): NameId | undefined {
  const element = first(parent, 'NameID');
  return (
    element && {
      value: element.textContent ?? '',
      format: attribute(element, 'Format'),
      nameQualifier: attribute(element, 'NameQualifier'),
      spNameQualifier: attribute(element, 'SPNameQualifier'),
    }
  );
}
