// The `managed` keys of a policy file, which say what the management API may change. This package only reads them.
// packages/stepup-compat merges the file with what was pushed.
import type { Provenance } from '@stile/assurance';
import { field } from '@stile/files';

/** A string is the checksum that the migration stored of the entry as Stepup had it. It counts as true. */
export type Ownership = NonNullable<Provenance['managed']>;

export interface FileOwnership {
  /** By entity ID. */
  readonly serviceProviders: ReadonlyMap<string, Ownership | undefined>;
  readonly institutions: ReadonlyMap<string, Ownership | undefined>;
  readonly allowedInstitutions: Ownership | undefined;
}

export const ownershipSchema = field.scalar(
  (text): Ownership | undefined => (/^stepup-[\da-f]{16}$/.test(text) ? text : field.flag.safeParse(text).data),
  'is neither true nor false, nor a mark that stile migrate stepup wrote. Write true or false.',
);
