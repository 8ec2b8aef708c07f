import fc from 'fast-check';
import { NOT_XML } from '../xml/characters.ts';
import { RESPONSE } from './responses.ts';

const AWKWARD = ['\r', '\r\n', '\n', '\t', ' ', '\u0085', '\u2028', '\u2029', '\u00A0', '\uFEFF', '\uFFFD', '😀'];
const MARKUP = [
  '&',
  '<',
  '>',
  '"',
  "'",
  ']]>',
  '&amp;',
  '&#13;',
  '<!--',
  '<![CDATA[',
  '{Tag}',
  '$&',
  '</saml:Attribute>',
];

/** Any text that XML can carry, rich in what parsers and templates get wrong. */
export const anyText: fc.Arbitrary<string> = fc.string({
  unit: fc.oneof(
    fc.constantFrom(...AWKWARD, ...MARKUP),
    fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }).filter((character) => !NOT_XML.test(character)),
  ),
});

export function escapeText(text: string): string {
  return text.replace(/[&<>"\t\n\r\u0085\u2028\u2029]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** The usual Response, with other attributes. */
export function responseWith(attributes: string): string {
  return RESPONSE.replace(/<saml:Attribute .*<\/saml:Attribute>/s, () => attributes);
}

export function responseWithValue(content: string, attributes = ''): string {
  return responseWith(
    `<saml:Attribute Name="a"><saml:AttributeValue${attributes}>${content}</saml:AttributeValue></saml:Attribute>`,
  );
}

/** They sort one way by code point and another by locale, and two are the gateway's own. */
export const PREFIXES = ['a', 'B', 'é', 'xs', 'saml', 'xmlnsa'];
const uri = fc.constantFrom('urn:a', 'urn:ab', 'urn:B', 'http://www.w3.org/1999/xhtml');
const leaf = fc.oneof(
  anyText.map(escapeText),
  fc.constantFrom('<!-- <&> -->', '<?pi  a&b ?>', '<?pi?>', '<![CDATA[<&]]>'),
);

/** A well-formed element that declares, shadows and undeclares namespaces at will. */
export const anyElement: fc.Arbitrary<string> = fc.letrec<{ element: string }>((tie) => ({
  element: fc
    .record({
      declared: fc.uniqueArray(fc.tuple(fc.constantFrom(...PREFIXES), uri), { selector: ([it]) => it, maxLength: 3 }),
      defaultNamespace: fc.option(fc.oneof(uri, fc.constant('')), { freq: 2 }),
      name: fc.constantFrom('e', 'script', 'br'),
      prefixed: fc.boolean(),
      value: anyText.map(escapeText),
      content: fc.array(fc.oneof({ maxDepth: 3 }, leaf, tie('element')), { maxLength: 3 }),
    })
    .map(({ declared, defaultNamespace, name, prefixed, value, content }) => {
      const tag = prefixed && declared[0] ? `${declared[0][0]}:${name}` : name;
      const attributes = [
        ...declared.map(([prefix, namespace]) => ` xmlns:${prefix}="${namespace}"`),
        ...declared.slice(1).map(([prefix], index) => ` ${prefix}:${['z', 'bc'][index]}="${value}"`),
        defaultNamespace === null ? ' xml:lang="nl"' : ` xmlns="${defaultNamespace}"`,
      ];
      return `<${tag}${attributes.join('')} b="1\t2\n3" A="${value}">${content.join('')}</${tag}>`;
    }),
})).element;
