import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { asLogError } from '../errors.ts';
import type { LogRecord, NewRecord, Topic } from '../port.ts';
import { RETENTION_MS, TOMBSTONE_RETENTION_MS, TOPIC_RULES } from '../topics.ts';
import { LOG_FILE, prepareFormat } from './format.ts';
import { BusyError, type Database, inTransaction, openDatabase, type Statement, whenFree } from './sqlite.ts';

export interface Page {
  readonly records: readonly LogRecord[];
  readonly next: number;
  /** Nothing came after these records when they were read. */
  readonly isLast: boolean;
}

interface Row {
  readonly offset: number;
  readonly timestamp: number;
  readonly key: string;
  readonly value: Uint8Array | null;
}

const PAGE_ROWS = 1000;
/** Each part of a policy can be a megabyte. */
const POLICY_PAGE_ROWS = 16;

/** The SQL of the embedded log: a table per topic, whose row id is the offset. */
export class LogFile {
  readonly #database: Database;
  readonly #statements = new Map<string, Statement>();

  static async open(directory: string): Promise<LogFile> {
    const file = join(directory, LOG_FILE);
    try {
      mkdirSync(directory, { recursive: true, mode: 0o700 });
      const database = await openDatabase(file);
      await whenFree(() => prepareFormat(database, file)).catch((error) => {
        database.close();
        throw error;
      });
      return new LogFile(database);
    } catch (error) {
      throw asLogError(`Cannot open the log ${file}. Check that "data" names a folder that Stile may write`, error);
    }
  }

  private constructor(database: Database) {
    this.#database = database;
  }

  /** One transaction, on disk when this resolves. */
  append(records: readonly NewRecord[]): Promise<void> {
    return this.#write(() => {
      const now = Date.now();
      for (const { topic, key, value } of records) {
        this.#sql(`INSERT INTO ${topic} (timestamp, key, value) VALUES (?, ?, ?)`).run(now, key, value);
      }
    });
  }

  /** Empties the write-ahead log, which still holds the pages of deleted records. */
  dropOldPages(): Promise<void> {
    return whenFree(() => {
      if (this.#sql('PRAGMA wal_checkpoint(TRUNCATE)').get().busy) throw new BusyError('A reader holds old pages.');
    });
  }

  page(topic: Topic, from: number): Page {
    const limit = topic === 'policy' ? POLICY_PAGE_ROWS : PAGE_ROWS;
    const rows: Row[] = this.#sql(`SELECT * FROM ${topic} WHERE offset >= ? ORDER BY offset LIMIT ${limit}`).all(from);
    const records = rows.map(({ offset, timestamp, key, value }) => ({
      topic,
      key,
      value: value && Buffer.from(value.buffer, value.byteOffset, value.byteLength),
      partition: 0,
      offset,
      timestamp,
    }));
    return { records, next: (rows.at(-1)?.offset ?? from - 1) + 1, isLast: rows.length < limit };
  }

  /** The offset after the last one ever given out. */
  end(topic: Topic): number {
    return (this.#sql('SELECT seq FROM sqlite_sequence WHERE name = ?').get(topic)?.seq ?? -1) + 1;
  }

  /** How many offsets were given out from this one on. The first is 1. */
  countFrom(topic: Topic, offset: number): number {
    return Math.max(0, this.end(topic) - Math.max(1, offset));
  }

  firstOffsetSince(topic: Topic, timestamp: number): number | undefined {
    return this.#sql(`SELECT offset FROM ${topic} WHERE timestamp >= ? ORDER BY offset LIMIT 1`).get(timestamp)?.offset;
  }

  /** Changes whenever another connection commits. */
  foreignVersion(): number {
    return this.#sql('PRAGMA data_version').get().data_version;
  }

  committed(group: string, topic: Topic): number {
    const select = this.#sql('SELECT next_offset FROM commits WHERE consumer_group = ? AND topic = ?');
    return select.get(group, topic)?.next_offset ?? 0;
  }

  commit(group: string, topic: Topic, next: number): Promise<void> {
    return this.#write(() => this.#sql('INSERT OR REPLACE INTO commits VALUES (?, ?, ?)').run(group, topic, next));
  }

  /** Deletes at most a page of the records that the topic no longer keeps. False if there were none. */
  async expire(topic: Topic, now: number): Promise<boolean> {
    const { keeps } = TOPIC_RULES[topic];
    if (keeps === 'everything') return false;
    const [candidates, lifetime] =
      keeps === 'retention-period'
        ? [`${topic} ORDER BY offset`, RETENTION_MS]
        : [`${topic} WHERE value IS NULL ORDER BY timestamp`, TOMBSTONE_RETENTION_MS];
    const remove = this.#sql(`DELETE FROM ${topic} WHERE offset IN (
      SELECT offset FROM (SELECT offset, timestamp FROM ${candidates} LIMIT ${PAGE_ROWS}) WHERE timestamp < ?)`);
    return whenFree(() => remove.run(now - lifetime).changes > 0);
  }

  close(): void {
    this.#statements.clear();
    this.#database.close();
  }

  #write(work: () => void): Promise<void> {
    return whenFree(() => inTransaction(this.#database, work));
  }

  #sql(text: string): Statement {
    let statement = this.#statements.get(text);
    if (!statement) {
      statement = this.#database.prepare(text);
      this.#statements.set(text, statement);
    }
    return statement;
  }
}
