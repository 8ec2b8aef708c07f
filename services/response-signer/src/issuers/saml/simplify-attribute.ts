import type { Attribute, AttributeValue } from '@stile/saml';

/** Drops NameFormat and FriendlyName, and makes each text value a trimmed string. */
export function simplifyAttribute({ name, values }: Attribute): Attribute {
  return { name, values: values.map(simplifyValue) };
}

function simplifyValue(value: AttributeValue): AttributeValue {
  return value.nameId || value.content || value.nil ? value : { text: value.text.trim(), type: 'string' };
}
