// Types whose secret stays elsewhere: Stile keeps only which phone, key or account is the user's.
import { timingSafeEqual } from 'node:crypto';
import type { Credential, Enrolment, Listing } from './factor.ts';

type Fault = { readonly fault: string };

/** `what` completes "A token of this type needs …". */
export function enrolByIdentifier(
  { identifier = '', secret }: Listing,
  what: string,
  read: (written: string) => string | Fault,
): Enrolment | Fault {
  if (identifier.trim() === '') return { fault: `identifier is empty. A token of this type needs ${what}.` };
  if (secret)
    return { fault: 'secret is filled in, but a token of this type has none. Check the type, or empty the cell.' };
  const normal = read(identifier);
  return typeof normal === 'string' ? { credential: { identifier: normal } } : normal;
}

export function readIdentifier({ identifier }: Credential): string {
  if (!identifier) throw new TypeError('A credential has no identifier.');
  return identifier;
}

/** Takes as long wherever the two differ. */
export function isSame(one: string, other: string): boolean {
  const [a, b] = [Buffer.from(one), Buffer.from(other)];
  return a.length === b.length && timingSafeEqual(a, b);
}
