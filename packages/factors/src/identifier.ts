// For types whose secret stays elsewhere: Stile keeps only which phone, key or account is the user's.
import type { Credential, ImportResult, ImportRow } from './factor.ts';

export function invalid(fault: string): ImportResult {
  return { kind: 'invalid', fault };
}

export function identifiedBy(identifier: string): ImportResult {
  return { kind: 'valid', enrolment: { credential: { identifier } } };
}

/** The fault of a row that has no identifier, or has a secret. `what` completes "A token of this type needs …". */
export function checkIdentifierOnly({ identifier = '', secret }: ImportRow, what: string): ImportResult | undefined {
  if (identifier.trim() === '') return invalid(`identifier is empty. A token of this type needs ${what}.`);
  if (secret)
    return invalid('secret is filled in, but a token of this type has none. Check the type, or empty the cell.');
  return undefined;
}

export function readIdentifier({ identifier }: Credential): string {
  if (!identifier) throw new TypeError('A credential has no identifier.');
  return identifier;
}
