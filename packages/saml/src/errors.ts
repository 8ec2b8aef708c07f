/** The only error that this package throws. docs/operations/troubleshooting.md lists the codes. */
export class SamlError extends Error {
  override readonly name = 'SamlError';
  readonly code: string;
  readonly httpStatus: 400 | 413 | 414;

  constructor(code: string, message: string, httpStatus: 400 | 413 | 414 = 400) {
    super(message);
    this.code = code;
    this.httpStatus = httpStatus;
  }
}

const QUOTED_LENGTH = 160;

/** Untrusted text, made safe to put in a message: short, on one line, with nothing invisible. */
export function quote(text: string): string {
  const shown = text.slice(0, QUOTED_LENGTH).replace(/[\p{C}\p{Zl}\p{Zp}]/gu, '\uFFFD');
  return `"${shown}${text.length > QUOTED_LENGTH ? '…' : ''}"`;
}
