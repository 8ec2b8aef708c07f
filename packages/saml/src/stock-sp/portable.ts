// What an upstream IdP sends must never make samlify refuse the gateway's own Response to the portal.
import type { SuccessAnswer } from '../response/write.ts';
import type { Attribute, AttributeValue } from '../types.ts';

/** samlify reads the first four as line feeds, which breaks the signature or the value. For the last it prints a warning. */
const FRAGILE = /[\r\u0085\u2028\u2029\uFFFD]/g;
const PLAIN_NAME = /^[!-~]+$/;

/**
 * Keeps only the text of each attribute's first value, in base64 if it has a fragile character. Formats, types, nested
 * XML and the IdP's URIs are left out, since the schema may not allow them.
 */
export function toPortableAnswer(answer: SuccessAnswer): SuccessAnswer {
  const attributes = new Map<string, Attribute>();
  for (const { name, values } of answer.attributes) {
    if (!PLAIN_NAME.test(name) || attributes.has(name)) continue;
    attributes.set(name, { name, values: values.slice(0, 1).map(toPortableValue) });
  }
  return {
    ...answer,
    nameId: { value: answer.nameId.value.replace(FRAGILE, '_') },
    attributes: [...attributes.values()],
    authenticatingAuthorities: [],
    proxyRestriction: undefined,
  };
}

function toPortableValue({ text }: AttributeValue): AttributeValue {
  return text.search(FRAGILE) < 0 ? { text } : { text: Buffer.from(text).toString('base64'), type: 'base64Binary' };
}

/** The text that `toPortableAnswer` was given. */
export function readPortableValue({ text, type }: AttributeValue): string {
  return type === 'base64Binary' ? Buffer.from(text, 'base64').toString() : text;
}
