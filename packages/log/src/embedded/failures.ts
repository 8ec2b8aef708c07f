import { accessSync, constants, existsSync, statfsSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorMessage } from '../errors.ts';
import { LogError } from '../port.ts';
import { readResultCode } from './sqlite.ts';

const SQLITE = { READONLY: 8, IOERR: 10, CORRUPT: 11, FULL: 13, CANTOPEN: 14, NOTADB: 26 };
/** A wrong schema has no result code of its own, and the driver's `all` passes on no result code at all. */
const DAMAGE_MESSAGE = /malformed|no such (table|column|index)|has no column|unsupported file format/;
/** With less than this, the next few logins may not fit. */
export const NEEDED_BYTES = 256 * 1024;

export function damagedError(path: string, what: string, cause?: unknown): LogError {
  const remedy = 'Stop the gateway, move the data folder aside, and restore a backup.';
  return new LogError(`The log ${path} is damaged: ${what}. ${remedy}`, { code: 'log-damaged', cause });
}

export function replacedError(path: string, how: string): LogError {
  const remedy = 'Stop the gateway, put the right data folder in place, and start it again.';
  return new LogError(`${path} was ${how} while it was open. ${remedy}`, { code: 'log-replaced' });
}

function fullError(path: string, what: string, cause?: unknown): LogError {
  const message = `The disk of the log ${path} is full (${what}). Free some space, and Stile goes on by itself.`;
  return new LogError(message, { code: 'log-disk-full', cause });
}

function unwritableError(path: string, cause: unknown): LogError {
  const remedy = 'Check that "data" names a folder that Stile may write, on a disk that is not read-only.';
  return new LogError(`The log ${path} cannot be written (${errorMessage(cause)}). ${remedy}`, {
    code: 'log-unwritable',
    cause,
  });
}

/** How much this user can still write beside the log. */
export function freeBytes(path: string): number {
  const { blocks, bfree, bavail, bsize } = statfsSync(dirname(path));
  // Some file systems report no sizes at all.
  if (blocks === 0) return Number.POSITIVE_INFINITY;
  return (process.getuid?.() === 0 ? bfree : bavail) * bsize;
}

/** What the operating system knows against writing the log, without a write. */
export function findDiskFault(path: string): LogError | undefined {
  try {
    accessSync(existsSync(path) ? path : dirname(path), constants.W_OK);
    const free = freeBytes(path);
    return free < NEEDED_BYTES ? fullError(path, `${free} bytes are free`) : undefined;
  } catch (error) {
    return unwritableError(path, error);
  }
}

/** Gives an error of SQLite or of the file system its cause and remedy. Any other is returned as it is. */
export function explainFailure(path: string, error: unknown): unknown {
  if (error instanceof LogError) return error;
  const { code, syscall } = error as NodeJS.ErrnoException;
  const [result, message] = [readResultCode(error), errorMessage(error)];
  if (
    result === SQLITE.CORRUPT ||
    result === SQLITE.NOTADB ||
    (code === 'ERR_SQLITE_ERROR' && DAMAGE_MESSAGE.test(message))
  ) {
    return damagedError(path, message, error);
  }
  if (result === SQLITE.FULL || code === 'ENOSPC' || code === 'EDQUOT') return fullError(path, message, error);
  if (syscall !== undefined) return unwritableError(path, error);
  if (result === SQLITE.IOERR || result === SQLITE.READONLY || result === SQLITE.CANTOPEN) {
    return findDiskFault(path) ?? unwritableError(path, error);
  }
  return error;
}
