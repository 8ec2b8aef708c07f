import { lstatSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { StileError } from '@stile/errors';
import { fileError } from './read.ts';

/** Call it before the first write, so that a refusal leaves nothing half made. */
export function refuseExisting(paths: readonly string[]): void {
  const existing = paths.filter(isTaken);
  if (existing.length === 0) return;
  throw new StileError(
    'file-exists',
    `Stile never overwrites a file, and found ${existing.join(', ')}. Use another folder, or move what is there away.`,
  );
}

function isTaken(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch (cause) {
    throw fileError(path, cause);
  }
}

/** Writes a file that must not exist yet, and makes its folder. */
export function createFile(path: string, text: string, access: 'owner' | 'everyone'): void {
  try {
    mkdirSync(dirname(path), { recursive: true, mode: access === 'owner' ? 0o700 : 0o755 });
    writeFileSync(path, text, { flag: 'wx', mode: access === 'owner' ? 0o600 : 0o644 });
  } catch (cause) {
    throw fileError(path, cause);
  }
}
