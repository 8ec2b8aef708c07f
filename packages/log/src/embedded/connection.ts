import { randomBytes } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { asLogError, closedError } from '../errors.ts';
import { LogError } from '../port.ts';
import { explainFailure, findDiskFault, NEEDED_BYTES, replacedError } from './failures.ts';
import { createIfNew, FileWatch, LOCKS_FOLDER } from './files.ts';
import { LOG_FILE, prepareFormat } from './format.ts';
import { type Database, inTransaction, isBusy, openDatabase, type Statement, whenFree } from './sqlite.ts';
import { readProperty, verifyStructure, writeProperty } from './structure.ts';

/** After these, what this process has read can no longer be trusted. */
const FATAL_CODES = ['log-damaged', 'log-replaced'];
/** A write that succeeded this recently shows that the disk works. */
const WRITE_VOUCHES_MS = 10_000;

/** The open log file. It names each failure, and refuses all work once the file is found damaged or replaced. */
export class Connection {
  readonly path: string;
  readonly #database: Database;
  readonly #watch: FileWatch;
  readonly #statements = new Map<string, Statement>();
  readonly #id: string;
  #fatal: LogError | undefined;
  #lastWrite = { at: Number.NEGATIVE_INFINITY, failed: false };

  static async open(directory: string): Promise<Connection> {
    const path = join(directory, LOG_FILE);
    let opened: Database | undefined;
    try {
      await createIfNew(directory);
      const watch = new FileWatch(path);
      const database = await openDatabase(path);
      opened = database;
      const connection = await whenFree(() => {
        prepareFormat(database, path);
        return new Connection(path, database, watch);
      });
      // It shows that this folder has held a log, should the file ever be lost.
      mkdirSync(join(directory, LOCKS_FOLDER), { recursive: true, mode: 0o700 });
      return connection;
    } catch (error) {
      opened?.close();
      throw asLogError(`Cannot open the log ${path}`, explainFailure(path, error));
    }
  }

  private constructor(path: string, database: Database, watch: FileWatch) {
    this.path = path;
    this.#database = database;
    this.#watch = watch;
    this.#id = this.#verifyContents();
    watch.addWriteAheadLog();
  }

  sql(text: string): Statement {
    let statement = this.#statements.get(text);
    if (!statement) {
      statement = this.#database.prepare(text);
      this.#statements.set(text, statement);
    }
    return statement;
  }

  exec(text: string): void {
    this.#database.exec(text);
  }

  /** For work that logins do not depend on, such as reading old ones: damage that it meets fails only that work. */
  attempt<Result>(work: () => Result): Result {
    if (this.#fatal) throw this.#fatal;
    if (!this.#database.isOpen) throw closedError();
    try {
      return work();
    } catch (error) {
      throw explainFailure(this.path, error);
    }
  }

  /** For work that logins depend on: damage that it meets ends all work. */
  run<Result>(work: () => Result): Result {
    try {
      return this.attempt(work);
    } catch (error) {
      if (error instanceof LogError && FATAL_CODES.includes(error.code)) this.#fatal = error;
      throw error;
    }
  }

  /** The work sees the file as it was at one instant. */
  snapshot<Result>(work: () => Result): Result {
    return inTransaction(this.#database, work, 'DEFERRED');
  }

  /** One transaction, on disk under the log's name when this resolves. */
  write<Result>(work: () => Result): Promise<Result> {
    return whenFree(() => this.#writeNow(work));
  }

  /** A transaction that, like `attempt`, fails alone. */
  maintain<Result>(work: () => Result): Promise<Result> {
    return whenFree(() => {
      this.verifyFiles();
      return this.attempt(() => inTransaction(this.#database, work));
    });
  }

  /** Throws unless the data folder still holds the log that was opened. */
  verifyFiles(): void {
    this.run(() => {
      if (!this.#watch.verify()) return;
      // Usually a checkpoint wrote the file. If something else did, SQLite's cache would hide that.
      this.exec('PRAGMA shrink_memory');
      if (this.#verifyContents() !== this.#id) throw replacedError(this.path, 'overwritten with another log');
    });
  }

  isBroken(): boolean {
    try {
      this.verifyFiles();
    } catch {
      // Only a fatal failure counts, and `run` has kept it.
    }
    return this.#fatal !== undefined;
  }

  /** Rejects if an append would. Only a real write meets a quota or a failing disk, so an idle log makes one. */
  async probe(): Promise<void> {
    this.verifyFiles();
    const fault = findDiskFault(this.path);
    if (fault) throw fault;
    const { at, failed } = this.#lastWrite;
    if (!failed && performance.now() - at < WRITE_VOUCHES_MS) return;
    try {
      // After a failure, a small write may still fit where a login's would not.
      this.#writeNow(() => writeProperty(this, 'probe', randomBytes(failed ? NEEDED_BYTES / 4 : 8)));
    } catch (error) {
      if (failed || !isBusy(error)) throw error;
    }
  }

  close(): void {
    this.#statements.clear();
    this.#database.close();
  }

  #writeNow<Result>(work: () => Result): Result {
    this.verifyFiles();
    try {
      const result = this.run(() => inTransaction(this.#database, work));
      this.#lastWrite = { at: performance.now(), failed: false };
      this.verifyFiles();
      return result;
    } catch (error) {
      if (!isBusy(error)) this.#lastWrite.failed = true;
      throw error;
    }
  }

  /** Returns the log's id. */
  #verifyContents(): string {
    return this.snapshot(() => {
      verifyStructure(this);
      return readProperty(this, 'id');
    });
  }
}
