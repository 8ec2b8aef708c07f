// A migrated token is known by its id alone, so a later run needs no record of the earlier ones but the log.
import { derivedId } from '@stile/events';

const BODY_LENGTH = 20;

/** Ends an id in a checksum of its start, which one in 2^48 other ids has too. */
export function migratedId(hash: string): string {
  const body = hash.slice(0, BODY_LENGTH);
  return body + derivedId('migrated', body).slice(BODY_LENGTH);
}

export function isMigrated(tokenId: string): boolean {
  return migratedId(tokenId) === tokenId;
}

/** Names the note that a migration leaves when it revokes a token. No other revocation has it. */
export function missingNoteId(tokenId: string): string {
  return derivedId('missing', tokenId);
}

/** A revoked id never works again, so a token that returns takes the next. */
export function deriveSuccessorId(tokenId: string): string {
  return migratedId(derivedId('returned', tokenId));
}
