// The words, quoted texts and signs of a MySQL dump. It reads bytes, since other tables may hold binary data.
import { ExportError } from './columns.ts';

type SqlTokenKind = 'word' | 'quoted' | 'sign' | 'end';

const toByte = (character: string): number => character.charCodeAt(0);
const NEWLINE = toByte('\n');
const SPACE = toByte(' ');
const BACKSLASH = toByte('\\');
const BACKTICK = toByte('`');
const QUOTES = new Set([...'\'"`'].map(toByte));
const IN_WORD = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(byte > 127 || /[\w$]/.test(String.fromCharCode(byte))),
);
const ESCAPES: Readonly<Record<string, string>> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};

export class SqlScanner {
  kind: SqlTokenKind = 'sign';
  /** Where the present token starts. */
  line = 1;
  /** As the last SET NAMES gave it. */
  charset = 'utf8';
  readonly #bytes: Buffer;
  #start = 0;
  #at = 0;
  #lineAt = 1;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
    this.next();
  }

  next(): void {
    this.#skipBlanks();
    const bytes = this.#bytes;
    const first = bytes[this.#at];
    this.#start = this.#at;
    this.line = this.#lineAt;
    if (first === undefined) {
      this.kind = 'end';
    } else if (QUOTES.has(first)) {
      this.kind = 'quoted';
      this.#skipQuoted(first);
    } else {
      this.kind = IN_WORD[first] ? 'word' : 'sign';
      this.#at++;
      if (this.kind === 'word') while (IN_WORD[bytes[this.#at] ?? 0]) this.#at++;
    }
  }

  is(kind: SqlTokenKind): boolean {
    return this.kind === kind;
  }

  isSign(sign: string): boolean {
    return this.kind === 'sign' && this.#bytes[this.#start] === toByte(sign);
  }

  /** Moves past the present token, if it is this sign or one of these upper-case words. */
  take(...expected: readonly string[]): boolean {
    const isThere =
      this.kind === 'word' ? expected.includes(this.text().toUpperCase()) : this.isSign(expected[0] ?? '');
    if (isThere) this.next();
    return isThere;
  }

  /** Without quotes and escapes, and with a character for each byte. */
  text(): string {
    if (this.kind !== 'quoted') return this.#bytes.toString('latin1', this.#start, this.#at);
    const quote = String.fromCharCode(this.#bytes[this.#start] ?? 0);
    const body = this.#bytes.toString('latin1', this.#start + 1, this.#at - 1);
    if (quote === '`') return body.replaceAll('``', '`');
    return body.replace(quote === "'" ? /\\(.)|''/gs : /\\(.)|""/gs, (_, escaped?: string) =>
      escaped === undefined ? quote : (ESCAPES[escaped] ?? escaped),
    );
  }

  /** Triggers and routines stand between two DELIMITER lines, and what they would insert is not data. */
  skipRoutines(): void {
    const opening = this.#bytes.toString('latin1', this.#at, this.#at + 16);
    if (!/^ +;(\s|$)/.test(opening)) this.#skipPast('\nDELIMITER ', 'A DELIMITER block');
    this.#skipLine();
    this.next();
  }

  #skipBlanks(): void {
    const bytes = this.#bytes;
    for (let byte = bytes[this.#at]; byte !== undefined; byte = bytes[this.#at]) {
      if (byte <= SPACE) {
        if (byte === NEWLINE) this.#lineAt++;
        this.#at++;
      } else if (byte === toByte('#') || (byte === toByte('-') && this.#startsWith(/^--(\s|$)/))) {
        this.#skipLine();
      } else if (byte === toByte('/') && this.#startsWith(/^\/\*/)) {
        const start = this.#at;
        this.#skipPast('*/', 'A comment');
        const comment = bytes.toString('latin1', start, Math.min(this.#at, start + 80));
        this.charset = /^\/\*!\d* *SET NAMES (\w+)/i.exec(comment)?.[1] ?? this.charset;
      } else return;
    }
  }

  #startsWith(pattern: RegExp): boolean {
    return pattern.test(this.#bytes.toString('latin1', this.#at, this.#at + 3));
  }

  #skipLine(): void {
    const end = this.#bytes.indexOf(NEWLINE, this.#at);
    this.#at = end < 0 ? this.#bytes.length : end;
  }

  #skipPast(ending: string, what: string): void {
    const found = this.#bytes.indexOf(ending, this.#at + 2);
    if (found < 0) throw cutShort(this.#lineAt, `${what} that starts here does not end.`);
    for (; this.#at < found + ending.length; this.#at++) if (this.#bytes[this.#at] === NEWLINE) this.#lineAt++;
  }

  #skipQuoted(quote: number): void {
    const bytes = this.#bytes;
    for (let at = this.#at + 1; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte === BACKSLASH && quote !== BACKTICK) at++;
      else if (byte === quote && bytes[++at] !== quote) {
        this.#at = at;
        return;
      }
      if (bytes[at] === NEWLINE) this.#lineAt++;
    }
    throw cutShort(this.line, 'A quote that opens here is not closed.');
  }
}

export function cutShort(line: number | undefined, sign: string): ExportError {
  return new ExportError(line, `${sign} The dump may have been cut short: export it again.`);
}
