import type { Attribute, AttributeValue, SamlClaims } from '@stile/saml';

/** Stepup's SPs are set up for attributes without a NameFormat, and for sessions whose length is their own choice. */
export function asStepupTells({ sessionNotOnOrAfter: _dropped, ...claims }: SamlClaims): SamlClaims {
  return { ...claims, attributes: claims.attributes.map(plainAttribute) };
}

function plainAttribute({ name, values }: Attribute): Attribute {
  return { name, values: values.map(plainValue) };
}

function plainValue(value: AttributeValue): AttributeValue {
  return value.nameId || value.content || value.nil ? value : { text: value.text.trim(), type: 'string' };
}
