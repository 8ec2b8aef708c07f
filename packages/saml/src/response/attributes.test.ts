import fc from 'fast-check';
import { expect, test } from 'vitest';
import { anyElement, anyText, escapeText, responseWith, responseWithValue } from '../testing/content.ts';
import { KEYS } from '../testing/parties.ts';
import { ALICE, ANSWER, AS_SP, assertionIn, EXPECTED_RESPONSE, signed } from '../testing/responses.ts';
import { parseXml } from '../xml/parse.ts';
import { elementsIn } from '../xml/tree.ts';
import { readAttributes } from './read-attributes.ts';
import { writeSuccess } from './write.ts';

/** As the SP gets them, after a wait in a session. */
async function passedOn(attributes, changes = {}) {
  const answer = { ...ANSWER, ...changes, attributes: JSON.parse(JSON.stringify(attributes)) };
  return (await assertionIn(await writeSuccess(answer, KEYS.gateway), AS_SP)).attributes;
}

const attributesIn = async (xml) => (await assertionIn(signed(xml, 'assertion'))).attributes;

test('any attribute text survives the gateway unchanged', async () => {
  const encryption = { certificate: KEYS.peer.certificate, methods: [] };
  await fc.assert(
    fc.asyncProperty(anyText, fc.array(anyText, { maxLength: 3 }), fc.boolean(), async (label, texts, encrypt) => {
      const values = texts.map((text) => `<saml:AttributeValue>${escapeText(text)}</saml:AttributeValue>`).join('');
      const name = `n${escapeText(label)}`;
      const xml = responseWith(`<saml:Attribute Name="${name}" FriendlyName="${name}">${values}</saml:Attribute>`);
      const expected = [{ name: `n${label}`, friendlyName: `n${label}`, values: texts.map((text) => ({ text })) }];

      const attributes = await attributesIn(xml);
      expect(attributes).toEqual(expected);
      expect(await passedOn(attributes, encrypt ? { encryption } : {})).toEqual(expected);
    }),
    { seed: 1, numRuns: 80 },
  );
});

test('U+0085, U+2028 and U+2029 are text, not line ends', async () => {
  const xml = signed(responseWithValue('a&#133;b&#8232;c&#8233;d&#13;e'));
  const literal = xml.replace('&#133;b&#8232;c&#8233;', '\u0085b<![CDATA[\u2028]]>c\u2029');
  expect((await assertionIn(literal)).attributes[0].values).toEqual([{ text: 'a\u0085b\u2028c\u2029d\re' }]);
});

test('a nested NameID keeps its Format and qualifiers', async () => {
  expect(await passedOn(ALICE.attributes)).toEqual(ALICE.attributes);
});

test.each([
  ['an empty value', '', '', { text: '' }],
  ['a blank value', '  \n', '', { text: '  \n' }],
  ['a nil value', '', ' xsi:nil="1"', { text: '', nil: true }],
  ['a built-in type', '007', ' xsi:type="xs:integer"', { text: '007', type: 'integer' }],
  ['a type whose prefix was lost', 'a', ' xsi:type="xsd:string"', { text: 'a', type: 'string' }],
  ["a type of the sender's own, which is dropped", 'a', ' xmlns:m="urn:m" xsi:type="m:Own"', { text: 'a' }],
  ['a scope', 'a', ' Scope="b"', { text: 'a', xmlAttributes: [{ name: 'Scope', value: 'b' }] }],
  ['an indented NameID', '\n <saml:NameID>a</saml:NameID>\n', '', { text: 'a', nameId: { value: 'a' } }],
  ['a NameID sent as text', '&lt;NameID&gt;a&lt;/NameID&gt;', '', { text: '<NameID>a</NameID>' }],
])('%s passes through', async (_, content, xmlAttributes, value) => {
  const attributes = await attributesIn(responseWithValue(content, xmlAttributes));
  expect(attributes).toEqual([{ name: 'a', values: [value] }]);
  expect(await passedOn(attributes)).toEqual(attributes);
});

test('an attribute that comes twice is sent once, unless its NameFormat differs', async () => {
  const one = (text, nameFormat) => ({ name: 'a', nameFormat, values: [{ text }] });
  expect(await passedOn([one('1', 'urn:f'), one('2', 'urn:g'), one('3', 'urn:f')])).toEqual([
    { name: 'a', nameFormat: 'urn:f', values: [{ text: '1' }, { text: '3' }] },
    one('2', 'urn:g'),
  ]);
});

test('a value that holds any XML keeps its names, namespaces and text', async () => {
  const meaning = (node) =>
    typeof node === 'string'
      ? node
      : {
          name: [node.namespace, node.name.split(':').at(-1)],
          value: node.value,
          attributes: new Set(node.attributes?.map(meaning)),
          children: node.children?.map(meaning),
        };
  await fc.assert(
    fc.asyncProperty(anyElement, async (element) => {
      const root = parseXml(responseWithValue(element), { maxDepth: 64 });
      const attributes = readAttributes(elementsIn(root).at(-1), EXPECTED_RESPONSE);
      const [{ values }] = await passedOn(attributes);
      expect(values[0].content.map(meaning)).toEqual(attributes[0].values[0].content.map(meaning));
    }),
    { seed: 2, numRuns: 60 },
  );
});
