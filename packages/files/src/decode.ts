import { isUtf8 } from 'node:buffer';
import { StileError } from '@stile/errors';

const SNIFFED_BYTES = 512;
const DECLARED_ENCODING = /^\s*<\?xml[^>]*?\sencoding\s*=\s*["']([^"']+)["']/;

/** Files that get mistaken for text, by their first bytes in hexadecimal. */
const NOT_TEXT: readonly (readonly [start: string, advice: string])[] = [
  ['504b0304', 'This is a workbook or another ZIP file, not text. Save it as "CSV UTF-8", or unpack it.'],
  ['d0cf11e0', 'This is an Office document, not text. Save it as "CSV UTF-8" or as plain text.'],
  ['1f8b', 'This is a gzip file, not text. Unpack it first.'],
  ['fffe0000', 'The text is in UTF-32. Save the file as UTF-8.'],
  ['0000feff', 'The text is in UTF-32. Save the file as UTF-8.'],
];

/** Decodes by the byte order mark, else the shape of UTF-16, else an XML declaration, else as UTF-8. Never guesses a code page. */
export function decodeText(bytes: Uint8Array, name: string): string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const start = buffer.toString('hex', 0, 4);
  const advice = NOT_TEXT.find(([prefix]) => start.startsWith(prefix))?.[1];
  if (advice !== undefined) throw new StileError('file-encoding', `${name}: ${advice}`);

  const encoding = markedEncoding(start) ?? unmarkedUtf16(buffer) ?? declaredEncoding(buffer) ?? 'utf-8';
  const text = encoding === 'utf-8' ? decodeUtf8(buffer, name) : decodeAs(encoding, buffer, name);
  if (text.includes('\0')) {
    throw new StileError('file-encoding', `${name}: The file holds zero bytes, so it is not text. Save it as UTF-8.`);
  }
  // A tool that does not see the first mark adds a second.
  return text.replace(/^\uFEFF+/, '');
}

function markedEncoding(start: string): string | undefined {
  if (start.startsWith('efbbbf')) return 'utf-8';
  if (start.startsWith('fffe')) return 'utf-16le';
  return start.startsWith('feff') ? 'utf-16be' : undefined;
}

/** In UTF-16 every ASCII character has a zero byte, always on the same side. */
function unmarkedUtf16(buffer: Buffer): string | undefined {
  const head = buffer.subarray(0, SNIFFED_BYTES);
  const zerosAt = (side: number): number => head.filter((byte, index) => byte === 0 && index % 2 === side).length;
  const [even, odd] = [zerosAt(0), zerosAt(1)];
  if (Math.abs(even - odd) <= head.length / 8) return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

function declaredEncoding(buffer: Buffer): string | undefined {
  const declared = DECLARED_ENCODING.exec(buffer.toString('latin1', 0, SNIFFED_BYTES))?.[1];
  // A declaration that reads as ASCII is not in UTF-16, whatever it says. .NET writes such files.
  return declared === undefined || /^(utf-?(8|16)|unicode)/i.test(declared) ? undefined : declared;
}

function decodeUtf8(buffer: Buffer, name: string): string {
  if (isUtf8(buffer)) return buffer.toString('utf8');
  const lines = buffer.toString('latin1').split(/\r\n|\r|\n/);
  const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
  throw new StileError(
    'file-encoding',
    `${name}:${line}: This line is not UTF-8, and the file does not say which code page it uses. Save the file as UTF-8 (in a spreadsheet: "CSV UTF-8").`,
  );
}

function decodeAs(encoding: string, buffer: Buffer, name: string): string {
  try {
    const decoder = new TextDecoder(encoding, { fatal: true });
    // Without `stream`, some Node releases read windows-1252 as Latin-1, which loses the euro sign and curly quotes.
    return decoder.decode(buffer, { stream: true }) + decoder.decode();
  } catch (cause) {
    throw new StileError('file-encoding', `${name}: The file cannot be read as ${encoding}. Save it as UTF-8.`, {
      cause,
    });
  }
}
