import { existsSync } from 'node:fs';
import type { StileError } from '@stile/errors';
import type { FileOperation } from '@stile/files';

/** What a migration would do about one thing. Working it out changes nothing. */
export interface Part {
  /** For the report. Each reads the same before and after. */
  readonly summary: readonly string[];
  /** What is not carried over, and why. */
  readonly losses?: readonly string[];
  /** What the operator must still do, or know. */
  readonly advice?: readonly string[];
  /** Each stops the migration before its first change. */
  readonly obstacles?: readonly StileError[];
  readonly operations?: readonly FileOperation[];
}

/** A name for a copy of this file that no earlier copy has. */
export function nextBackupPath(path: string): string {
  for (let number = 1; ; number++) {
    const backup = `${path}.replaced-${number}`;
    if (!existsSync(backup)) return backup;
  }
}
