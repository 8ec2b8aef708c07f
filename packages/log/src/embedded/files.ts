import { randomUUID } from 'node:crypto';
import { type BigIntStats, existsSync, linkSync, mkdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { damagedError, replacedError } from './failures.ts';
import { createFormat, LOG_FILE } from './format.ts';
import { openDatabase } from './sqlite.ts';

export const LOCKS_FOLDER = 'locks';
const SMALLEST_PAGE_BYTES = 512n;

const readStat = (path: string): BigIntStats | undefined => statSync(path, { bigint: true, throwIfNoEntry: false });

/** True also if the log's file is lost, since the rest of the folder still shows that there was one. */
export function holdsEmbeddedLog(directory: string): boolean {
  return [LOCKS_FOLDER, `${LOG_FILE}-wal`, LOG_FILE].some((name) => existsSync(join(directory, name)));
}

/** Gives a folder that never held a log an empty one. The file appears whole, so a short one is always damage. */
export async function createIfNew(directory: string): Promise<void> {
  if (holdsEmbeddedLog(directory)) return;
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  const draft = join(directory, `${randomUUID()}.draft`);
  try {
    const database = await openDatabase(draft);
    try {
      createFormat(database);
    } finally {
      database.close();
    }
    // Unlike a rename, a link never replaces the log of a process that came first.
    linkSync(draft, join(directory, LOG_FILE));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  } finally {
    rmSync(draft, { force: true });
  }
}

/** Tells whether a path still leads to the files that were opened. An open file outlives its name. */
export class FileWatch {
  readonly #path: string;
  readonly #opened = new Map<string, BigIntStats>();
  #changedAt: bigint | undefined;

  /** Comes before SQLite opens the file, which would make a new log of a missing or empty one. */
  constructor(path: string) {
    this.#path = path;
    const stats = readStat(path);
    if (stats === undefined) throw damagedError(path, 'the file is missing, and its folder has held a log');
    this.#opened.set(path, stats);
    this.verify();
  }

  /** These exist from the first read until the last process closes the log. */
  addWriteAheadLog(): void {
    for (const path of [`${this.#path}-wal`, `${this.#path}-shm`]) {
      const stats = readStat(path);
      if (stats) this.#opened.set(path, stats);
    }
  }

  /** Throws if a file is gone, or is another one. True if the main file was written since the last call. */
  verify(): boolean {
    const before = this.#changedAt;
    for (const [path, opened] of this.#opened) {
      const stats = readStat(path);
      if (stats === undefined) throw replacedError(path, 'moved or deleted');
      if (stats.ino !== opened.ino || stats.dev !== opened.dev) throw replacedError(path, 'replaced');
      if (path !== this.#path) continue;
      if (stats.size < SMALLEST_PAGE_BYTES || stats.size % SMALLEST_PAGE_BYTES !== 0n) {
        throw damagedError(path, `it has ${stats.size} bytes, so it is cut short or is not a database`);
      }
      this.#changedAt = stats.ctimeNs;
    }
    return this.#changedAt !== before;
  }
}
