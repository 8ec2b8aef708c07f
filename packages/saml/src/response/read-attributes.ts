import type { Decrypter } from '../encryption/decrypt.ts';
import { defined, readNameId } from '../message.ts';
import { NS } from '../names.ts';
import type { Attribute, AttributeValue, XmlAttribute, XmlElement, XmlNode } from '../types.ts';
import { trimSpace } from '../xml/characters.ts';
import type { Element } from '../xml/nodes.ts';
import { children, elementsIn, isElement, isNamed, isText } from '../xml/tree.ts';
import { required, stringAttribute, tokenAttribute } from '../xml/values.ts';
import { TYPE_PREFIX } from '../xml/write.ts';

/** Without ID, IDREF, ENTITY, QName and NOTATION, which mean something only in the document that they came in. */
const BUILT_IN_TYPES = new Set(
  `anyType anySimpleType string normalizedString token language Name NCName NMTOKEN NMTOKENS boolean base64Binary
   hexBinary anyURI float double decimal integer nonPositiveInteger negativeInteger long int short byte
   nonNegativeInteger positiveInteger unsignedLong unsignedInt unsignedShort unsignedByte duration dateTime date time
   gYearMonth gYear gMonthDay gDay gMonth`.split(/\s+/),
);

/** The attributes of all of an assertion's AttributeStatements, in order. */
export function readAttributes(assertion: Element, decrypt: Decrypter): Attribute[] {
  return children(assertion, NS.assertion, 'AttributeStatement')
    .flatMap(elementsIn)
    .map((element) => (isNamed(element, NS.assertion, 'EncryptedAttribute') ? decrypt(element, 'Attribute') : element))
    .filter((element) => isNamed(element, NS.assertion, 'Attribute'))
    .map((element) =>
      defined({
        name: required(stringAttribute, element, 'Name'),
        nameFormat: tokenAttribute(element, 'NameFormat'),
        friendlyName: stringAttribute(element, 'FriendlyName'),
        values: children(element, NS.assertion, 'AttributeValue').map((value) => readValue(value, decrypt)),
        xmlAttributes: unlessEmpty(plainAttributes(element).filter(({ namespace }) => namespace)),
      }),
    );
}

function readValue(element: Element, decrypt: Decrypter): AttributeValue {
  const content = readContent(element);
  const inner = elementsIn(element);
  const alone = inner.length === 1 && content.every((node) => typeof node !== 'string' || trimSpace(node) === '');
  const nameIdElement = alone && inner[0] ? nameIdIn(inner[0], decrypt) : undefined;
  const nameId = nameIdElement && readNameId(nameIdElement);
  const nil = /^(?:true|1)$/.test(trimSpace(element.getAttributeNS(NS.xsi, 'nil') ?? '')) && content.length === 0;
  return defined({
    text: nameId?.value ?? allText(content),
    nameId,
    type: builtInType(element),
    nil: nil || undefined,
    content: inner.length > 0 && !nameId ? content : undefined,
    xmlAttributes: unlessEmpty(plainAttributes(element)),
  });
}

function nameIdIn(element: Element, decrypt: Decrypter): Element | undefined {
  if (isNamed(element, NS.assertion, 'EncryptedID')) return decrypt(element, 'NameID');
  return isNamed(element, NS.assertion, 'NameID') ? element : undefined;
}

/** Goes by the local name alone: an exclusive signature seldom covers the prefix's binding, and some senders lose it. */
function builtInType(element: Element): string | undefined {
  const qualified = trimSpace(element.getAttributeNS(NS.xsi, 'type') ?? '');
  const type = qualified.slice(qualified.indexOf(':') + 1);
  const fitsContent = type === 'anyType' || elementsIn(element).length === 0;
  return BUILT_IN_TYPES.has(type) && fitsContent ? type : undefined;
}

/** Text and elements. Adjacent text is joined, so that comments and CDATA sections leave no trace. */
function readContent(parent: Element): XmlNode[] {
  const content: XmlNode[] = [];
  for (const node of parent.childNodes) {
    if (isElement(node)) content.push(copyElement(node));
    else if (isText(node)) content.push(`${typeof content.at(-1) === 'string' ? content.pop() : ''}${node.data}`);
  }
  return content;
}

function copyElement(element: Element): XmlElement {
  const attributes = plainAttributes(element);
  const type = builtInType(element);
  const nil = element.getAttributeNS(NS.xsi, 'nil');
  if (type) attributes.push({ name: 'xsi:type', namespace: NS.xsi, value: `${TYPE_PREFIX}:${type}` });
  if (nil) attributes.push({ name: 'xsi:nil', namespace: NS.xsi, value: nil });
  const namespace = element.namespaceURI || undefined;
  return defined({ name: safeName(element.tagName, namespace), namespace, attributes, children: readContent(element) });
}

function plainAttributes(element: Element): XmlAttribute[] {
  return [...element.attributes]
    .filter(({ namespaceURI }) => namespaceURI !== NS.xmlns && namespaceURI !== NS.xsi)
    .map(({ name, namespaceURI, value }) => {
      const namespace = namespaceURI ?? undefined;
      return defined({ name: safeName(name, namespace), namespace, value });
    });
}

/** Keeps the sender's prefix, unless the writer may need it for another namespace on the same element. */
function safeName(name: string, namespace: string | undefined): string {
  const [, prefix] = /^(saml|xsi|xs)_*:/.exec(name) ?? [];
  if (prefix === undefined) return name;
  const ours = prefix === 'saml' ? NS.assertion : prefix === 'xsi' ? NS.xsi : NS.xs;
  return namespace === ours && name.startsWith(`${prefix}:`) ? name : name.replace(':', '_:');
}

function allText(content: readonly XmlNode[]): string {
  return content.map((node) => (typeof node === 'string' ? node : allText(node.children))).join('');
}

function unlessEmpty<T>(list: T[]): T[] | undefined {
  return list.length > 0 ? list : undefined;
}
