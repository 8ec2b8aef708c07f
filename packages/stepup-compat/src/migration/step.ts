import { existsSync } from 'node:fs';
import type { StileError } from '@stile/errors';
import type { FileOperation } from '@stile/files';

/** The plan for one part of a migration, such as the keys or the tokens. Making a plan changes nothing. */
export interface MigrationStep {
  /** Lines of the report, worded so that they fit both a dry run and a real one. */
  readonly summary: readonly string[];
  /** What is not carried over, and why. */
  readonly losses?: readonly string[];
  /** What the operator must still do, or know. */
  readonly advice?: readonly string[];
  /** Each stops the migration before its first change. */
  readonly blockers?: readonly StileError[];
  readonly operations?: readonly FileOperation[];
}

/** A name for a copy of this file that no earlier copy has. */
export function nextBackupPath(path: string): string {
  for (let number = 1; ; number++) {
    const backup = `${path}.replaced-${number}`;
    if (!existsSync(backup)) return backup;
  }
}
