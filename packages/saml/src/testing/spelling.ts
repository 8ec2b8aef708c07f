import fc from 'fast-check';
import type { Edit } from './parties.ts';

const TOKEN = /<!\[CDATA\[.*?\]\]>|<!--.*?-->|<[^>]*>|[^<]+/gs;
const CHARACTER = /&[^;]+;|./gsu;
const ENTITIES: Readonly<Record<string, string>> = { '&amp;': '&', '&lt;': '<', '&gt;': '>', '&quot;': '"' };

type Pick = <T>(...options: T[]) => T;

function reference(character: string, pick: Pick): string {
  if (character.startsWith('&#')) return character;
  const code = (ENTITIES[character] ?? character).codePointAt(0) ?? 0;
  return pick(`&#${code};`, `&#x${code.toString(16)};`, `&#x00${code.toString(16).toUpperCase()};`);
}

function respellText(text: string, pick: Pick): string {
  return text.replace(CHARACTER, (character) => {
    if (pick(true, true, true, false)) return character === '\n' ? pick('\n', '\r\n') : character;
    const section = character.startsWith('&#') ? character : `<![CDATA[${ENTITIES[character] ?? character}]]>`;
    return pick(reference(character, pick), section, `${character}<!-- <a> & -->`, `<![CDATA[]]>${character}`);
  });
}

function respellTag(tag: string, pick: Pick): string {
  const space = (): string => pick('', '', ' ', '\t', '\r\n', '\r');
  const name = /[^</>\s]+/.exec(tag)?.[0];
  if (tag.startsWith('</')) return `</${name}${space()}>`;
  const attributes: string[] = [];
  for (const [, key, value = ''] of tag.matchAll(/([^\s=]+)="([^"]*)"/g)) {
    const mark = value.includes("'") ? '"' : pick('"', "'");
    const spelled = value.replace(CHARACTER, (character) =>
      pick(true, true, true, false) ? character : reference(character, pick),
    );
    attributes[pick('push', 'unshift')](` ${space()}${key}${space()}=${space()}${mark}${spelled}${mark}`);
  }
  return `<${name}${attributes.join('')}${space()}${tag.endsWith('/>') ? pick('/>', `></${name}>`) : '>'}`;
}

/** Edits that write the same XML in another way, and so leave its canonical form and any signature as they were. */
export const respelling: fc.Arbitrary<Edit> = fc.array(fc.nat(), { minLength: 61, maxLength: 61 }).map((dice) => {
  return (xml) => {
    let roll = 0;
    const pick: Pick = (...options) => options[(dice[roll++ % dice.length] ?? 0) % options.length] as never;
    return xml.replace(TOKEN, (token) => {
      if (/^<[!?]/.test(token)) return token;
      return token.startsWith('<') ? respellTag(token, pick) : respellText(token, pick);
    });
  };
});

function declared(encoding: string, xml: string): string {
  return `<?xml version="1.0" encoding="${encoding}"?>\r\n${xml}`;
}

/** Ways to turn a document into bytes. */
export const ENCODINGS: Readonly<Record<string, (xml: string) => string | Buffer>> = {
  'a byte order mark': (xml) => `\uFEFF${xml}`,
  'a byte order mark and a declaration': (xml) => `\uFEFF${declared('utf-8', xml)}`,
  'a standalone declaration in single quotes': (xml) => `<?xml version = '1.0' standalone = 'no' ?>${xml}`,
  'comments and blank lines around the root': (xml) => `\n<!-- a -->\n${xml}\n<!-- b -->\n`,
  'a processing instruction before the root': (xml) => `<?note a?>${xml}`,
  'CRLF line ends': (xml) => xml.replaceAll('\n', '\r\n'),
  'CR line ends': (xml) => xml.replaceAll('\n', '\r'),
  'UTF-16, little-endian': (xml) => Buffer.from(`\uFEFF${declared('UTF-16', xml)}`, 'utf16le'),
  'UTF-16, big-endian': (xml) => Buffer.from(`\uFEFF${xml}`, 'utf16le').swap16(),
  'UTF-16 without a mark': (xml) => Buffer.from(declared('UTF-16LE', xml), 'utf16le'),
  'UTF-8 that calls itself UTF-16': (xml) => declared('utf-16', xml),
  'ISO-8859-1': (xml) => Buffer.from(declared('ISO-8859-1', xml), 'latin1'),
  'windows-1252': (xml) => Buffer.from(declared('windows-1252', xml), 'latin1'),
  'US-ASCII': (xml) => declared('US-ASCII', xml.replaceAll('ë', '&#235;')),
};

function renamed(from: string, to: string): Edit {
  return (xml) =>
    xml
      .replace(new RegExp(`(</?)${from}:`, 'g'), to ? `$1${to}:` : '$1')
      .replaceAll(`xmlns:${from}=`, to ? `xmlns:${to}=` : 'xmlns=');
}

/** Ways to name the same elements. They change the canonical form, so they come before signing. */
export const NAMINGS: Readonly<Record<string, Edit>> = {
  'numbered prefixes': (xml) => renamed('saml', 'ns1')(renamed('samlp', 'ns0')(xml)),
  'swapped prefixes': (xml) => renamed('t', 'saml')(renamed('saml', 'samlp')(renamed('samlp', 't')(xml))),
  'prefixes outside ASCII': renamed('saml', 'ж.a-1'),
  'prefixes that objects have as properties': (xml) =>
    renamed('saml', 'constructor')(renamed('samlp', 'toString')(xml)),
  'the protocol as the default namespace': renamed('samlp', ''),
  'assertions as the default namespace': renamed('saml', ''),
  'a default namespace on every element': (xml) =>
    xml
      .replace(/<samlp:(\w+)/g, '<$1 xmlns="urn:oasis:names:tc:SAML:2.0:protocol"')
      .replace(/<saml:(\w+)/g, '<$1 xmlns="urn:oasis:names:tc:SAML:2.0:assertion"')
      .replace(/<\/samlp?:/g, '</'),
  'a declaration on every element': (xml) =>
    xml.replace(/<saml:\w+/g, '$& xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion"'),
  'unused declarations': (xml) => xml.replace(/<saml:\w+/g, '$& xmlns:unused="urn:unused" xmlns="urn:default"'),
  'no white space': (xml) => xml.replace(/>\s+</g, '><'),
  'white space around URIs': (xml) =>
    xml
      .replace(/(<saml:(?:Issuer|Audience|AuthnContextClassRef)>)([^<]+)/g, '$1\n\t  $2\n  ')
      .replace(/ (Destination|Recipient|Method|Value|Format|NameFormat|IssueInstant)="([^"]+)"/g, ' $1=" $2 "'),
};
