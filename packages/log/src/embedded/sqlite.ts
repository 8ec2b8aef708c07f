import { setTimeout as sleep } from 'node:timers/promises';
import type { DatabaseSyncInstance, StatementSyncInstance } from '@photostructure/sqlite';
import { LogError } from '../port.ts';

export type Database = DatabaseSyncInstance;
export type Statement = StatementSyncInstance;

const SQLITE_BUSY = 5;
const BUSY_LIMIT_MS = 15_000;

export async function openDatabase(file: string): Promise<Database> {
  const { DatabaseSync } = await import('@photostructure/sqlite');
  // SQLite waits for a lock by blocking the event loop, so longer waits are left to whenFree.
  return new DatabaseSync(file, { timeout: 10 });
}

export class BusyError extends Error {
  readonly errcode = SQLITE_BUSY;
}

/** SQLite's primary result code, which is the low byte. */
export function readResultCode(error: unknown): number | undefined {
  return error instanceof Error && 'errcode' in error ? Number(error.errcode) & 0xff : undefined;
}

export function isBusy(error: unknown): boolean {
  return readResultCode(error) === SQLITE_BUSY;
}

/** Tries the work until no other process is in its way. */
export async function whenFree<Result>(work: () => Result): Promise<Result> {
  const deadline = performance.now() + BUSY_LIMIT_MS;
  for (;;) {
    try {
      return work();
    } catch (error) {
      if (!isBusy(error)) throw error;
      if (performance.now() > deadline) {
        const message = `Another process has kept the log locked for ${BUSY_LIMIT_MS / 1000} s. Let it finish or stop it.`;
        throw new LogError(message, { cause: error });
      }
      await sleep(20);
    }
  }
}

export function inTransaction<Result>(
  database: Database,
  work: () => Result,
  lock: 'IMMEDIATE' | 'DEFERRED' = 'IMMEDIATE',
): Result {
  database.exec(`BEGIN ${lock}`);
  try {
    const result = work();
    database.exec('COMMIT');
    return result;
  } catch (error) {
    // After some errors, such as a full disk, SQLite has rolled back already.
    if (database.isTransaction) database.exec('ROLLBACK');
    throw error;
  }
}
