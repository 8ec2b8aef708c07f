import { randomBytes } from 'node:crypto';
import { Secret, TOTP } from 'otpauth';
import { ATTRIBUTE, NAME_ID } from './names.ts';
import type { NameId } from './xml.ts';

const STEP_MS = 30_000;

/** An authenticator app. */
export class Token {
  readonly secret = new Secret({ size: 20 });
  readonly vetted: boolean;
  #lastStep = 0;

  constructor(vetted: boolean) {
    this.vetted = vetted;
  }

  /** A code that was not given before. The gateway looks one step ahead, so there are two in any half minute. */
  nextCode(): string {
    const now = Math.floor(Date.now() / STEP_MS);
    this.#lastStep = Math.max(now, this.#lastStep + 1);
    if (this.#lastStep > now + 1) throw new Error('This token has no unused code yet. Take another user.');
    return this.codeAt(this.#lastStep * STEP_MS);
  }

  codeAt(timestamp: number): string {
    return TOTP.generate({ secret: this.secret, timestamp });
  }

  wrongCode(): string {
    const near = [-2, -1, 0, 1, 2].map((steps) => this.codeAt(Date.now() + steps * STEP_MS));
    let code = 314_159;
    while (near.includes(String(code))) code++;
    return String(code);
  }
}

const TOKENS_VETTED = {
  'no token': [],
  'self-asserted': [false],
  vetted: [true],
  'two vetted': [true, true],
  'vetted and self-asserted': [true, false],
} as const;
export type UserKind = keyof typeof TOKENS_VETTED;

export class User {
  readonly uid = `u${randomBytes(6).toString('hex')}`;
  readonly nameId: NameId = { value: randomBytes(20).toString('hex'), format: NAME_ID.persistent };
  readonly institution: string;
  readonly subject: string;
  readonly mail: string;
  readonly tokens: readonly Token[];

  constructor(kind: UserKind = 'vetted', institution = 'example.org') {
    this.institution = institution;
    this.subject = `urn:collab:person:${institution}:${this.uid}`;
    this.mail = `${this.uid}@${institution}`;
    this.tokens = TOKENS_VETTED[kind].map((vetted) => new Token(vetted));
  }

  get token(): Token {
    if (!this.tokens[0]) throw new Error('This user has no token.');
    return this.tokens[0];
  }

  /** What the IdP says of this user. */
  get attributes(): Record<string, readonly string[]> {
    return {
      [ATTRIBUTE.subject]: [this.subject],
      [ATTRIBUTE.institution]: [this.institution],
      [ATTRIBUTE.mail]: [this.mail],
      [ATTRIBUTE.displayName]: [`Zoë ${this.uid}`],
      [ATTRIBUTE.affiliation]: ['member', 'student'],
    };
  }
}

/** The rows for `stile tokens import`, with their heading. */
export function tokenRows(users: readonly User[]): string[][] {
  const rows = users.flatMap(({ subject, institution, tokens }) =>
    tokens.map(({ secret, vetted }) => [subject, institution, 'totp', secret.base32, String(vetted)]),
  );
  return [['subject', 'institution', 'type', 'secret', 'vetted'], ...rows];
}

export const csv = (rows: readonly (readonly string[])[], separator = ',', lineEnd = '\n'): string =>
  rows.map((row) => row.join(separator) + lineEnd).join('');
