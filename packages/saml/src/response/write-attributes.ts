import { saml, writeNameId } from '../message.ts';
import { NS } from '../names.ts';
import type { Attribute, AttributeValue, XmlAttribute, XmlElement } from '../types.ts';
import { TYPE_PREFIX } from '../xml/write.ts';

const UNSPECIFIED = 'urn:oasis:names:tc:SAML:2.0:attrname-format:unspecified';

/** Most SPs refuse an empty AttributeStatement, and python3-saml refuses an attribute that comes twice. */
export function writeAttributeStatement(attributes: readonly Attribute[]): XmlElement | undefined {
  const merged = new Map<string, { first: Attribute; values: XmlElement[] }>();
  for (const attribute of attributes) {
    // Core 2.7.3.1: the same Name in another NameFormat is another attribute.
    const key = JSON.stringify([attribute.name, attribute.nameFormat ?? UNSPECIFIED]);
    const entry = merged.get(key) ?? { first: attribute, values: [] };
    for (const value of attribute.values) entry.values.push(writeValue(value));
    merged.set(key, entry);
  }
  if (merged.size === 0) return undefined;

  const elements = [...merged.values()].map(({ first: { name, nameFormat, friendlyName, xmlAttributes }, values }) =>
    extended(
      saml('Attribute', { Name: name, NameFormat: nameFormat, FriendlyName: friendlyName }, values),
      xmlAttributes,
    ),
  );
  return saml('AttributeStatement', {}, elements);
}

function writeValue({ text, nameId, type, nil, content, xmlAttributes = [] }: AttributeValue): XmlElement {
  const attributes = [...xmlAttributes];
  if (type) attributes.push({ name: 'xsi:type', namespace: NS.xsi, value: `${TYPE_PREFIX}:${type}` });
  if (nil) attributes.push({ name: 'xsi:nil', namespace: NS.xsi, value: 'true' });
  return extended(saml('AttributeValue', {}, nameId ? [writeNameId(nameId)] : (content ?? [text])), attributes);
}

function extended(element: XmlElement, attributes: readonly XmlAttribute[] = []): XmlElement {
  return attributes.length === 0 ? element : { ...element, attributes: [...element.attributes, ...attributes] };
}
