import type { Assurance, Token, TokenState } from '@stile/assurance';
import { PackedMap } from './packed-map.ts';

// Without the names of the fields that all have, which would take as much room as their values.
type TokenRow = [id: string, type: string, institution: string, state: TokenState, registeredAt: number, rest: object];
type UserRow = [version: number, head: string | null, tokens: TokenRow[], rest: object];

/** Users by subject, as JSON. */
export class PackedUsers {
  readonly #rows = new PackedMap();
  /** The one that was set last, not yet packed. A subject's events mostly come together. */
  #latest: { readonly subject: string; readonly user: Assurance } | undefined;

  get size(): number {
    this.#pack();
    return this.#rows.size;
  }

  get(subject: string): Assurance | undefined {
    if (this.#latest?.subject === subject) return this.#latest.user;
    const row = this.#rows.get(subject);
    return row && userOf(row);
  }

  set(subject: string, user: Assurance): void {
    if (this.#latest?.subject !== subject) this.#pack();
    this.#latest = { subject, user };
  }

  *[Symbol.iterator](): Iterator<[subject: string, user: Assurance]> {
    this.#pack();
    for (const [subject, row] of this.#rows.entries()) {
      yield [subject, userOf(row)];
      // The caller may have let the view move on.
      this.#pack();
    }
  }

  #pack(): void {
    if (this.#latest === undefined) return;
    this.#rows.set(this.#latest.subject, JSON.stringify(rowOf(this.#latest.user)));
    this.#latest = undefined;
  }
}

function rowOf({ version, head, tokens, ...rest }: Assurance): UserRow {
  return [version, head, tokens.map(tokenRowOf), rest];
}

function tokenRowOf({ id, type, institution, state, registeredAt, ...rest }: Token): TokenRow {
  return [id, type, institution, state, registeredAt, rest];
}

function userOf(json: Buffer): Assurance {
  const [version, head, tokens, rest]: UserRow = JSON.parse(json.toString());
  return { version, head, tokens: tokens.map(tokenOf), ...rest };
}

function tokenOf([id, type, institution, state, registeredAt, rest]: TokenRow): Token {
  return { id, type, institution, state, registeredAt, ...rest };
}
