import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SamlError } from '../errors.ts';
import { decodeXml } from './encoding.ts';
import { parseXml } from './parse.ts';
import { readText } from './tree.ts';

const parse = (text) => parseXml(text, { maxDepth: 4 });
const refusedAs = (code) => expect.objectContaining({ code });

test.each([
  '',
  'text',
  '<a>',
  '<a></b>',
  '<a><b></a></b>',
  '<a/><a/>',
  '<a/>text',
  '<a b=c/>',
  '<a b/>',
  '<a b="1"c="2"/>',
  '<a b="<"/>',
  '<a b="1" b="2"/>',
  '<a xmlns:p="urn:a" xmlns:q="urn:a" p:b="1" q:b="2"/>',
  '<p:a/>',
  '<a p:b="1"/>',
  '<a:b:c xmlns:a="urn:a"/>',
  '<a xmlns:p=""/>',
  '<a xmlns:xml="urn:a"/>',
  '<1/>',
  '<p:1 xmlns:p="urn:a"/>',
  '<a xmlns:p="urn:a" p:-b="1"/>',
  '<a xmlns:1="urn:a"/>',
  '<a><?b?c?></a>',
  '<a>\uD800b</a>',
  '<?xml version="1.1"?><a>&#1;</a>',
  '<a>&</a>',
  '<a>&nbsp;</a>',
  '<a>&#0;</a>',
  '<a>&#xD800;</a>',
  '<a>&#x110000;</a>',
  '<a>\u0001</a>',
  '<a>]]></a>',
  '<a><!-- -- --></a>',
  '<a><!-- </a>',
  '<![CDATA[a]]><a/>',
  '<a><?xml version="1.0"?></a>',
  '<a><!ENTITY b "c"></a>',
])('%j is not well-formed', (text) => {
  expect(() => parse(text)).toThrow(refusedAs('xml-malformed'));
});

test.each([
  ['<a>&#x1F600;&#128512;</a>', '😀😀'],
  ['<a>&amp;lt;&apos;</a>', "&lt;'"],
  ['<a>1\r\n2\r3&#13;&#10;</a>', '1\n2\n3\r\n'],
  ['<a><![CDATA[<!DOCTYPE a>&amp;]]]]><![CDATA[>]]></a>', '<!DOCTYPE a>&amp;]]>'],
  ['<a>1<!-- <!DOCTYPE a> -->2<?b <c> ?>3</a>', '123'],
  ['<a b=">" c=\'"/>\'>></a>', '>'],
  ['<?xml version="1.1"?><a xmlns:xml="http://www.w3.org/XML/1998/namespace">\uFFFD</a>', '\uFFFD'],
  ['<?xml-stylesheet href="a"?><__proto__:a xmlns:__proto__="urn:a">1</__proto__:a>', '1'],
])('%j holds the text %j', (xml, text) => {
  expect(readText(parse(xml))).toBe(text);
});

test('line breaks in an attribute become spaces, unless they are references', () => {
  expect(parse('<a b="1\r\n2\t3&#10;4&#9;"/>').getAttributeNode('b').value).toBe('1 2 3\n4\t');
});

test('white space is part of the name of a namespace', () => {
  const [child] = parse('<a xmlns=" urn:a" xmlns:p="urn:p "><b p:c="1"/></a>').childNodes;
  expect([child.namespaceURI, child.attributes[0].namespaceURI]).toEqual([' urn:a', 'urn:p ']);
});

test.each(['<!DOCTYPE a><a/>', '<!doctype a><a/>', '<a><!DOCTYPE a></a>', '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'])(
  '%j is refused for its DOCTYPE',
  (text) => expect(() => parse(text)).toThrow(refusedAs('xml-doctype')),
);

test('depth is allowed up to the limit', () => {
  expect(parse('<a><a><a><a/></a></a></a>').localName).toBe('a');
  expect(() => parse('<a><a><a><a><a/></a></a></a></a>')).toThrow(refusedAs('xml-too-deep'));
});

test('a flood of namespaces is refused', () => {
  const declarations = Array.from({ length: 129 }, (_, index) => `xmlns:p${index}="urn:a"`);
  expect(() => parse(`<a ${declarations.join(' ')}/>`)).toThrow(refusedAs('xml-too-many-namespaces'));
});

test('windows-1252 and ISO-8859-1 are told apart', () => {
  const textIn = (encoding) =>
    readText(parse(decodeXml(Buffer.from(`<?xml version="1.0" encoding="${encoding}"?><a>\x80</a>`, 'latin1'))));
  expect([textIn('windows-1252'), textIn('ISO-8859-1')]).toEqual(['€', '\x80']);
  expect(() => textIn('klingon')).toThrow(refusedAs('xml-encoding'));
});

test('any jumble of markup is parsed or refused by name', () => {
  const unit = fc.constantFrom(
    ...'<a> </a> <a/> <p:a < > / " = & ; <!-- --> <![CDATA[ ]]> <? ?> xmlns:p a'.split(' '),
    ' ',
  );
  fc.assert(
    fc.property(fc.string({ unit }), (jumble) => {
      try {
        parse(`<a>${jumble}</a>`);
      } catch (error) {
        expect(error).toBeInstanceOf(SamlError);
      }
    }),
    { seed: 1, numRuns: 2000 },
  );
});
