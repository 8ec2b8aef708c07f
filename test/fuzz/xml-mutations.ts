// Changes that keep XML well-formed, and look for work that is done once for each pair of two things in it.
import { ATTRIBUTES, MARKUP } from '../../packages/saml/src/testing/mutations.ts';
import type { Random } from './random.ts';
import { insert, type Mutation, repeated, textMutations } from './text-mutations.ts';

const WORDS = [
  ...MARKUP,
  ...ATTRIBUTES,
  ...'< > / " = : ; & &amp; &#x10FFFF; <!-- --> <![CDATA[ ]]> <? ?> <a> </a> % - . urn: // @ ----- 9'.split(' '),
  '<!DOCTYPE a [<!ENTITY b "c">]>',
];

/** What is written many times, and needs no declaration. */
const UNITS = [
  ...['<a/>', '<a/> ', '<a b="" c="" xml:d=""/>', '<a ID="_§"/>', `<a b='""""""""'/>`],
  ...['>', '€>', '&#13;', '<!---->', 'a<!---->', '<?a?>', '<![CDATA[<]]>'],
];
const PREFIXED = ['<p:a/>', '<a p:b=""/>', '<p:a p:b="" p:c="" p:d=""/>'];

/** Attributes that are written once and hold for all that is inside their element. `part` is repeated in place of the *. */
interface Scope {
  readonly attributes: string;
  readonly parts: readonly string[];
  /** What can use it. */
  readonly units: readonly string[];
}

const URI_PARTS = ['a', 'a', '&amp;', '/', '%41', '@:'];
const SCOPES: readonly Scope[] = [
  { attributes: ' xmlns:p="urn:*"', parts: URI_PARTS, units: PREFIXED },
  { attributes: ' xmlns="urn:*"', parts: URI_PARTS, units: ['<a/>', '<q:a xmlns:q="urn:q"><a/></q:a>'] },
  { attributes: ' xmlns:*="urn:q"', parts: ['q'], units: UNITS },
  {
    attributes: ' xmlns:p="u:p"*',
    parts: [' xmlns:n§="u:§"', ' xmlns:n§="u:§" n§:a=""'],
    units: [...PREFIXED, '<a/> '],
  },
  { attributes: ' xmlns:p="u:p"*', parts: [' a§=""', ' p:a§=""', ' xml:a§=""'], units: UNITS },
  { attributes: ' xml:lang="*"', parts: ['a'], units: UNITS },
];

function written({ attributes, parts }: Scope, random: Random, room: number): string {
  return attributes.replace('*', repeated(random.pick(parts), random, room));
}

interface Span {
  readonly start: number;
  /** Where an attribute can go. */
  readonly nameEnd: number;
  readonly contentStart: number;
  end: number;
}

/** Empty-element tags are written out, so that every element has room for content. */
function elementsOf(xml: string): { text: string; spans: Span[] } {
  const text = xml.replace(/<([\w:]{1,40})([^<>]{0,2000})\/>/g, (tag, name: string, rest: string) =>
    name.length > 3 ? `<${name}${rest}></${name}>` : tag,
  );
  const spans: Span[] = [];
  const open: Span[] = [];
  for (const { 0: tag, 1: slash, 2: name = '', index } of text.matchAll(/<(\/?)([\w:]{4,40})(?:\s[^<>]*)?>/g)) {
    const end = index + tag.length;
    if (slash === '') open.push({ start: index, nameEnd: index + 1 + name.length, contentStart: end, end });
    else if (open.length > 0) spans.push({ ...(open.pop() as Span), end });
  }
  return { text, spans };
}

function atElement(change: (text: string, span: Span, random: Random, room: number) => string): Mutation {
  return (xml, random, room) => {
    const { text, spans } = elementsOf(xml);
    return spans.length === 0 ? xml : change(text, random.pick(spans), random, room);
  };
}

function nested(content: string, random: Random): string {
  const depth = random.oneIn(3) ? random.count(random.pick([58, 58, 5000])) : 0;
  return '<d>'.repeat(depth) + content + '</d>'.repeat(depth);
}

/** An element with a large scope, and many small things in it. */
export function largeScope(random: Random, room: number): string {
  const scope = random.pick(SCOPES);
  const content = nested(repeated(random.pick(scope.units), random, room / 2), random);
  // With a prefix of its own, the element does not itself use the default namespace.
  return `<x:x xmlns:x="urn:x"${written(scope, random, room / 2)}>${content}</x:x>`;
}

const addScope = atElement((text, { contentStart }, random, room) =>
  insert(text, contentStart, largeScope(random, room)),
);

/** Gives a large scope to an element that is there. */
const widenScope = atElement((text, { nameEnd }, random, room) =>
  insert(text, nameEnd, written(random.pick(SCOPES), random, room)),
);

/** Many signatures, references, keys, values or entities. */
const repeatElement = atElement((text, { start, end }, random, room) => {
  const element = text.slice(start, end);
  const unit = random.oneIn(4) ? element.replace(/^<([\w:]+).*/s, '<$1/>') : element.replace(/ID="/, '$&§');
  return insert(text, end, repeated(unit, random, room));
});

const fillElement = atElement((text, { contentStart }, random, room) =>
  insert(text, contentStart, nested(repeated(random.pick(UNITS), random, room), random)),
);

const lengthenValue: Mutation = (xml, random, room) => {
  const values = [...xml.matchAll(/="([^"<]*)"/g)];
  if (values.length === 0) return xml;
  const { index, 1: value = '' } = random.pick(values);
  const unit = random.pick(['a', ' ', '0', ' n§', '.a', 'é§', '&quot;']);
  return insert(
    xml,
    index + 2 + random.pick([0, random.below(value.length), value.length]),
    repeated(unit, random, room),
  );
};

export const listPrefixes: Mutation = (xml, random, room) =>
  xml.replace(/(<([\w:]+) Algorithm="([^"]*exc-c14n#)")\/>/g, (_, tag: string, name: string, uri: string) => {
    const list = repeated(random.pick(['n§ ', 'p ', '#default ']), random, room / 4);
    return `${tag}><InclusiveNamespaces xmlns="${uri}" PrefixList="${list}"/></${name}>`;
  });

const product: Mutation = (xml, random, room) =>
  repeatElement(
    random.pick([widenScope, fillElement, lengthenValue, repeatElement])(xml, random, room / 2),
    random,
    room / 2,
  );

export const XML_MUTATIONS: readonly Mutation[] = [
  ...[addScope, addScope, addScope, widenScope, repeatElement, repeatElement, product, product],
  ...[fillElement, lengthenValue, listPrefixes],
  ...textMutations(WORDS),
];
