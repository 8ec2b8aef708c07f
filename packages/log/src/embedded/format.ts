import { LogError } from '../port.ts';
import { isCompacted, TOPICS } from '../topics.ts';
import { type Database, inTransaction } from './sqlite.ts';

export const LOG_FILE = 'log.sqlite';
const FORMAT_VERSION = 1;
/** "Stil" in ASCII. */
const APPLICATION_ID = 0x5374696c;

/** Sets up the connection, and gives a new file its tables. A file of another format is left untouched. */
export function prepareFormat(database: Database, file: string): void {
  const isNew = checkFormat(database, file);
  database.exec(`
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = FULL;
    PRAGMA fullfsync = ON;
    PRAGMA secure_delete = ON;
    PRAGMA temp_store = MEMORY;
    PRAGMA journal_size_limit = ${16 * 1024 * 1024};
  `);
  if (!isNew) return;
  inTransaction(database, () => {
    if (checkFormat(database, file)) createTables(database);
  });
}

/** True for a file that is still empty. */
function checkFormat(database: Database, file: string): boolean {
  const { id, version, tables } = database
    .prepare(`SELECT application_id AS id, user_version AS version, (SELECT count(*) FROM sqlite_schema) AS tables
              FROM pragma_application_id, pragma_user_version`)
    .get();
  if (id === 0 && tables === 0) return true;
  if (id !== APPLICATION_ID) throw new LogError(`${file} is not a Stile log. Point "data" at another folder.`);
  if (version > FORMAT_VERSION) {
    throw new LogError(
      `${file} has format ${version}, and this Stile reads format ${FORMAT_VERSION}. Upgrade Stile, or restore a backup.`,
    );
  }
  return false;
}

function createTables(database: Database): void {
  for (const topic of TOPICS) {
    // AUTOINCREMENT never gives an offset twice, even after the newest row is deleted.
    database.exec(`CREATE TABLE ${topic} (
      offset INTEGER PRIMARY KEY AUTOINCREMENT,
      timestamp INTEGER NOT NULL,
      key TEXT NOT NULL ${isCompacted(topic) ? 'UNIQUE ON CONFLICT REPLACE' : ''},
      value BLOB
    ) STRICT`);
    if (isCompacted(topic))
      database.exec(`CREATE INDEX ${topic}_tombstones ON ${topic} (timestamp) WHERE value IS NULL`);
  }
  database.exec(`
    CREATE TABLE commits (
      consumer_group TEXT, topic TEXT, next_offset INTEGER NOT NULL, PRIMARY KEY (consumer_group, topic)
    ) STRICT, WITHOUT ROWID;
    PRAGMA application_id = ${APPLICATION_ID};
    PRAGMA user_version = ${FORMAT_VERSION};
  `);
}
