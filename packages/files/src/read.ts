import { readFileSync } from 'node:fs';
import { StileError } from '@stile/errors';
import { decodeText } from './decode.ts';

const MISSING = ['file-missing', 'There is no such file. Check the path.'] as const;
const FORBIDDEN = ['file-forbidden', 'Permission denied. Give the user that runs Stile access to it.'] as const;

const CAUSES: Readonly<Record<string, readonly [code: string, advice: string]>> = {
  ENOENT: MISSING,
  ENOTDIR: ['file-missing', 'A part of this path is a file, not a folder. Check the path.'],
  EISDIR: ['file-is-folder', 'This is a folder. Name a file.'],
  EEXIST: ['file-exists', 'This exists already, and Stile never overwrites it. Move it away, or use another folder.'],
  EROFS: ['file-forbidden', 'The file system is read-only. Use another folder.'],
  EACCES: FORBIDDEN,
  EPERM: FORBIDDEN,
};

/** Says in an operator's words why the file system refused. */
export function fileError(path: string, cause: unknown): StileError {
  const { code: systemCode = '', message } = cause as NodeJS.ErrnoException;
  const [code, advice] = CAUSES[systemCode] ?? ['file-failed', `The file cannot be used (${message}).`];
  return new StileError(code, `${path}: ${advice}`, { cause });
}

export function readFileBytes(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (cause) {
    throw fileError(path, cause);
  }
}

export function readTextFile(path: string): string {
  return decodeText(readFileBytes(path), path);
}
