import { quote, SamlError } from '../errors.ts';
import { NS } from '../names.ts';
import type { XmlAttribute, XmlElement, XmlNode } from '../types.ts';
import { NOT_XML } from './characters.ts';

/** The prefix in the xsi:type values that Stile writes. A signature lists it in InclusiveNamespaces. */
export const TYPE_PREFIX = 'xs';

const NAME_START =
  'A-Z_a-z\\u00C0-\\u00D6\\u00D8-\\u00F6\\u00F8-\\u02FF\\u0370-\\u037D\\u037F-\\u1FFF\\u200C-\\u200D\\u2070-\\u218F' +
  '\\u2C00-\\u2FEF\\u3001-\\uD7FF\\uF900-\\uFDCF\\uFDF0-\\uFFFD\\u{10000}-\\u{EFFFF}';
const NAME = `[${NAME_START}][\\u0300-\\u036F${NAME_START}.0-9\\u00B7\\u203F\\u2040-]*`;
const QUALIFIED_NAME = new RegExp(`^(?!xmlns(?::|$))${NAME}(?::${NAME})?$`, 'u');
const NEEDS_CARE = /[^ !#-%'-;=?-~]/;
const IN_TEXT = /[&<>\r]/g;
const IN_ATTRIBUTE = /[&<"\t\n\r]/g;
const ESCAPES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

type Scope = ReadonlyMap<string, string>;
const OUTERMOST: Scope = new Map([
  ['', ''],
  ['xml', NS.xml],
]);

type Attributes = Readonly<Record<string, string | number | undefined>>;
type Builder = (name: string, attributes?: Attributes, content?: readonly (XmlNode | undefined)[]) => XmlElement;

/** Makes elements of one namespace. Undefined attributes and children are left out. */
export function builder(prefix: string, namespace: string): Builder {
  return (name, attributes = {}, content = []) => {
    const present: XmlAttribute[] = [];
    for (const key in attributes) {
      if (attributes[key] !== undefined) present.push({ name: key, value: String(attributes[key]) });
    }
    const children = content.filter((node) => node !== undefined);
    return { name: `${prefix}:${name}`, namespace, attributes: present, children };
  };
}

/** Writes an element in Exclusive Canonical XML, so the text can be digested as it is. */
export function writeCanonical(element: XmlElement): string {
  return writeElement(element, OUTERMOST);
}

/** The form to send. Parsers that follow XML 1.1 turn these characters into line feeds, unless they are references. */
export function writeXml(element: XmlElement): string {
  return writeCanonical(element).replace(/[\u0085\u2028\u2029]/g, reference);
}

/** The order of Canonical XML: by code point, where `<` on strings goes by UTF-16 unit. */
export function compareCodePoints(left: string, right: string): number {
  let index = 0;
  while (index < left.length && left.charCodeAt(index) === right.charCodeAt(index)) index++;
  return (left.codePointAt(index) ?? -1) - (right.codePointAt(index) ?? -1);
}

export function isTypeAttribute({ name, namespace }: XmlAttribute): boolean {
  return namespace === NS.xsi && name.endsWith(':type');
}

export function writeDeclarations(namespaces: Iterable<readonly [prefix: string, namespace: string]>): string {
  let text = '';
  for (const [prefix, namespace] of namespaces) {
    text += ` xmlns${prefix && ':'}${prefix}="${escaped(namespace, IN_ATTRIBUTE)}"`;
  }
  return text;
}

function writeElement(element: XmlElement, outer: Scope): string {
  const added = undeclared(element, outer);
  let text = `<${checkedName(element.name)}${writeDeclarations(added)}`;
  const { attributes } = element;
  for (const { name, value } of attributes.length > 1 ? attributes.toSorted(compareAttributes) : attributes) {
    text += ` ${checkedName(name)}="${escaped(value, IN_ATTRIBUTE)}"`;
  }
  text += '>';
  let inner = added.length === 0 ? outer : undefined;
  for (const child of element.children) {
    if (typeof child === 'string') text += escaped(child, IN_TEXT);
    else {
      inner ??= new Map([...outer, ...added]);
      text += writeElement(child, inner);
    }
  }
  return `${text}</${element.name}>`;
}

function undeclared(element: XmlElement, scope: Scope): [prefix: string, namespace: string][] {
  const added: [string, string][] = [];
  const use = (prefix: string, namespace: string): void => {
    if (scope.get(prefix) !== namespace && !added.some(([other]) => other === prefix)) added.push([prefix, namespace]);
  };
  use(extractPrefix(element.name), element.namespace ?? '');
  for (const attribute of element.attributes) {
    if (attribute.namespace) use(extractPrefix(attribute.name), attribute.namespace);
    if (isTypeAttribute(attribute)) use(TYPE_PREFIX, NS.xs);
  }
  return added.length > 1 ? added.sort(([left], [right]) => compareCodePoints(left, right)) : added;
}

function extractPrefix(name: string): string {
  return name.slice(0, Math.max(0, name.indexOf(':')));
}

function compareAttributes(left: XmlAttribute, right: XmlAttribute): number {
  return (
    compareCodePoints(left.namespace ?? '', right.namespace ?? '') ||
    compareCodePoints(left.name.slice(left.name.indexOf(':') + 1), right.name.slice(right.name.indexOf(':') + 1))
  );
}

function checkedName(name: string): string {
  if (QUALIFIED_NAME.test(name)) return name;
  throw new SamlError('value-unwritable', `${quote(name)} is not an XML name. Mend it at its source.`);
}

function escaped(text: string, special: RegExp): string {
  if (!NEEDS_CARE.test(text)) return text;
  if (NOT_XML.test(text)) {
    throw new SamlError('value-unwritable', 'A value holds a character that XML forbids. Remove it at its source.');
  }
  return text.replace(special, (character) => ESCAPES[character] ?? reference(character));
}

function reference(character: string): string {
  return `&#x${character.charCodeAt(0).toString(16).toUpperCase()};`;
}
