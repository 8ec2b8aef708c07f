import fc from 'fast-check';
import { DSIG, type Edit } from './parties.ts';
import { ASSERTION } from './responses.ts';

/** What may stand between two tags. */
export const MARKUP = [
  ...['<!---->', '<![CDATA[]]>', '<?a?>', '&#13;', '\r', '\u0085', 'text', '=', '<a/>', '<a id="_assertion"/>'],
  ...['KeyInfo', 'Object', 'Manifest', 'Signature', 'SignedInfo', 'SignatureValue', 'Reference'].map(
    (name) => `<${name} xmlns="${DSIG}"/>`,
  ),
  `<Object xmlns="${DSIG}"><Manifest><Reference/></Manifest></Object>`,
  '<saml:NameID>mallory</saml:NameID>',
  ASSERTION,
];

/** What may stand at the end of a start tag. */
export const ATTRIBUTES = [
  ...[' xmlns=""', ' xmlns="urn:x"', ' xmlns:saml="urn:x"', ' xmlns:xs="urn:x"', ' xmlns:xsi="urn:x"'],
  ...[' xmlns:a="relative"', ' xmlns:a="urn:a "', ' xmlns:a="urn:é"', ' xmlns:a="urn:%"', ' xmlns:a="urn:{}"'],
  ...[' ID="_assertion"', ' Id="_assertion"', ' id="_response"', ' xml:id="_assertion"', ' xml:lang="nl"'],
];

const markup = fc.constantFrom(...MARKUP, ...ATTRIBUTES);
const fragment = fc.oneof(fc.string({ maxLength: 2 }), markup, fc.constantFrom('', '<!--', '-->', '<![CDATA[', ']]>'));
// Without the bias to small numbers, every place in the message is as likely.
const place = fc.noBias(fc.nat());

const splice = fc.tuple(place, fc.nat(2), fragment).map(([at, cut, insert]): Edit => {
  return (xml) => xml.slice(0, at % xml.length) + insert + xml.slice((at % xml.length) + cut);
});

/** Copies, moves or drops a whole element, or puts markup where XML allows it. */
const graft = fc
  .tuple(place, place, fc.boolean(), fc.option(markup, { freq: 3 }))
  .map(([from, to, keep, insert]): Edit => {
    return (xml) => {
      const elements = [...xml.matchAll(/(?=(<([\w:]+)[ >].*?<\/\2>))/gs)].map((match) => match[1] ?? '');
      const element = elements[from % elements.length] ?? '';
      const rest = keep ? xml : xml.replace(element, '');
      const ends = [...rest.matchAll(/\/?>/g)];
      const end = ends[to % ends.length] ?? { index: 0, 0: '' };
      const at = end.index + (insert?.startsWith(' ') ? 0 : end[0].length);
      return rest.slice(0, at) + (insert ?? element) + rest.slice(at);
    };
  });

/** One or two changes to a message, anywhere in it. */
export const mutation: fc.Arbitrary<Edit> = fc
  .array(fc.oneof(splice, graft), { minLength: 1, maxLength: 2 })
  .map((edits) => (xml) => edits.reduce((text, edit) => edit(text), xml));
