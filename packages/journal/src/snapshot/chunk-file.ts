import { type Database, inTransaction, type Statement } from '@stile/log';

export interface StoredRoot {
  readonly header: string;
  readonly digests: Uint8Array;
  readonly mac: string;
}

// A write that a power cut loses fails its verification later, so nothing needs to wait for the disk.
const FOR_WRITING = `PRAGMA synchronous = OFF; PRAGMA secure_delete = ON; PRAGMA temp_store = MEMORY;
  PRAGMA journal_size_limit = ${4 * 1024 * 1024};`;
const TABLES = `BEGIN;
  CREATE TABLE root (id INTEGER PRIMARY KEY, header TEXT NOT NULL, digests BLOB NOT NULL, mac TEXT NOT NULL) STRICT;
  CREATE TABLE chunks (id INTEGER PRIMARY KEY, bucket INTEGER NOT NULL, bytes BLOB NOT NULL) STRICT;
  CREATE INDEX chunks_by_bucket ON chunks (bucket);
  COMMIT`;
const SET_UP = {
  read: '',
  write: FOR_WRITING,
  create: `${FOR_WRITING} PRAGMA page_size = 16384; PRAGMA journal_mode = WAL; ${TABLES}`,
  'create-private': `${FOR_WRITING} PRAGMA page_size = 16384; PRAGMA journal_mode = MEMORY; ${TABLES}`,
} as const;

/** The SQL of a view's file. It knows nothing of what the bytes mean, and vouches for none of them. */
export class ChunkFile {
  readonly #database: Database;
  readonly #select: Statement;
  readonly #insert: Statement;
  readonly #delete: Statement;

  /** Takes over the connection, and closes it if the file is of no use. */
  constructor(database: Database, purpose: keyof typeof SET_UP) {
    this.#database = database;
    try {
      database.exec(`PRAGMA trusted_schema = OFF; PRAGMA cache_size = -8192; ${SET_UP[purpose]}`);
      this.#select = database.prepare('SELECT bytes FROM chunks WHERE bucket = ? ORDER BY id');
      this.#insert = database.prepare('INSERT INTO chunks (bucket, bytes) VALUES (?, ?)');
      this.#delete = database.prepare('DELETE FROM chunks WHERE bucket = ?');
    } catch (error) {
      database.close();
      throw error;
    }
  }

  chunks(bucket: number): Uint8Array[] {
    return this.#select.all(bucket).map(({ bytes }) => bytes);
  }

  append(bucket: number, chunk: Uint8Array): void {
    this.#insert.run(bucket, chunk);
  }

  clear(bucket: number): void {
    this.#delete.run(bucket);
  }

  root(): StoredRoot | undefined {
    return this.#database.prepare('SELECT header, digests, mac FROM root').get();
  }

  setRoot({ header, digests, mac }: StoredRoot): void {
    this.#database.prepare('INSERT OR REPLACE INTO root VALUES (1, ?, ?, ?)').run(header, digests, mac);
  }

  transaction(work: () => void): void {
    inTransaction(this.#database, work);
  }

  /** Empties the write-ahead log, which still holds the pages of deleted chunks. False if a reader needs them yet. */
  dropOldPages(): boolean {
    return !this.#database.prepare('PRAGMA wal_checkpoint(TRUNCATE)').get().busy;
  }

  close(): void {
    if (this.#database.isOpen) this.#database.close();
  }
}
