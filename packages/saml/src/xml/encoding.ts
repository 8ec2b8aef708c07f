import { quote, SamlError } from '../errors.ts';

const DECLARED = /^<\?xml[^>]*?\sencoding\s*=\s*["']([^"']*)["']/;
const LATIN_1 = /^(?:iso[-_]?8859-1|latin-?1)$/;

/** Turns a document's bytes into text, by its byte order mark or else its declaration (XML 1.0, appendix F). */
export function decodeXml(bytes: Buffer): string {
  const encoding = detectEncoding(bytes);
  // TextDecoder would read this name as windows-1252.
  if (LATIN_1.test(encoding)) return bytes.toString('latin1');
  try {
    const decoder = new TextDecoder(encoding, { fatal: true });
    if (encoding === 'utf-8') return decoder.decode(bytes);
    // Streaming avoids a shortcut in some Node releases that reads windows-1252 as Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    throw new SamlError('xml-encoding', `The XML cannot be read as ${quote(encoding)}. Write it in UTF-8.`);
  }
}

function detectEncoding(bytes: Buffer): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first === 0x3c && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second === 0x3c)) return 'utf-16be';
  const declared = DECLARED.exec(bytes.toString('latin1', 0, 256))?.[1]?.toLowerCase() ?? 'utf-8';
  // .NET's StringWriter declares UTF-16 whatever the bytes become, and these are not UTF-16.
  return declared.startsWith('utf-16') ? 'utf-8' : declared;
}
