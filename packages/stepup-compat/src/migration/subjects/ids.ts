// A migrated token can be recognised by its id alone, so a later run needs only the log to find those of earlier runs.
import { derivedId } from '@stile/events';

const BODY_LENGTH = 20;

/** The id ends in a checksum of its start. Any other id passes that check with a chance of one in 2^48. */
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

/** A revoked id never works again, so a token that returns to the export gets an id derived from its old one. */
export function deriveSuccessorId(tokenId: string): string {
  return migratedId(derivedId('returned', tokenId));
}
