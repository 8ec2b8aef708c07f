import { randomUUID } from 'node:crypto';
import { mkdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isBusy, openDatabase, whenFree } from '@stile/log';
import { ChunkFile } from './chunk-file.ts';

export const SNAPSHOT_FILE = 'assurance.sqlite';
const LOCK_FILE = 'assurance.lock';

/** The folder that holds the snapshot. Any number of processes read it, and the one that holds the lock writes it. */
export class SnapshotFolder {
  readonly path: string;
  readonly #file: string;
  #unlock: (() => void) | undefined;
  /** Of the file that this process opened last. */
  #inode: bigint | undefined;

  constructor(path: string) {
    this.path = path;
    this.#file = join(path, SNAPSHOT_FILE);
  }

  get isLocked(): boolean {
    return this.#unlock !== undefined;
  }

  /** Someone has deleted or replaced the file that this process opened. */
  get isReplaced(): boolean {
    return this.#inode === undefined || this.#inode !== this.#presentInode();
  }

  /** False if another process is the writer. The operating system ends the lock with the process. */
  async tryLock(): Promise<boolean> {
    mkdirSync(this.path, { recursive: true, mode: 0o700 });
    const lock = await openDatabase(join(this.path, LOCK_FILE));
    try {
      lock.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    } catch (error) {
      lock.close();
      if (isBusy(error)) return false;
      throw error;
    }
    this.#unlock = () => lock.close();
    return true;
  }

  unlock(): void {
    this.#unlock?.();
    this.#unlock = undefined;
  }

  /** Without the lock, the file stays as it is now for this connection, whatever the writer does meanwhile. */
  async open(): Promise<ChunkFile | undefined> {
    this.#inode = this.#presentInode();
    if (this.#inode === undefined) return undefined;
    const database = await openDatabase(this.#file);
    try {
      if (!this.isLocked) database.exec('BEGIN');
      await whenFree(() => database.exec('SELECT count(*) FROM sqlite_schema'));
    } catch (error) {
      database.close();
      throw error;
    }
    return new ChunkFile(database, this.isLocked ? 'write' : 'read');
  }

  /** Starts an empty snapshot. Whoever has the old one open keeps it until they close it. */
  async create(): Promise<ChunkFile> {
    this.#removeFiles();
    const file = new ChunkFile(await openDatabase(this.#file), 'create');
    this.#inode = this.#presentInode();
    return file;
  }

  /** Deletes the file that this process opened, unless it has a successor already. */
  remove(): void {
    if (!this.isReplaced) this.#removeFiles();
  }

  #removeFiles(): void {
    for (const suffix of ['-wal', '-shm', '']) rmSync(this.#file + suffix, { force: true });
  }

  #presentInode(): bigint | undefined {
    return statSync(this.#file, { bigint: true, throwIfNoEntry: false })?.ino;
  }
}

/** A file without a name, which is gone with the process however that ends. Without a folder, it is in memory. */
export async function createPrivateFile(folder: string | undefined): Promise<ChunkFile> {
  if (folder === undefined) return new ChunkFile(await openDatabase(':memory:'), 'create-private');
  const path = join(folder, `stile-view-${randomUUID()}.tmp`);
  try {
    return new ChunkFile(await openDatabase(path), 'create-private');
  } finally {
    rmSync(path, { force: true });
  }
}
