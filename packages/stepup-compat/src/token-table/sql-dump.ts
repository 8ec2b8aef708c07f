import { isUtf8 } from 'node:buffer';
import { shown } from '@stile/files';
import { ExportError, type Layout, layoutByContent, layoutByName, type RawRow } from './columns.ts';
import { cutShort, SqlScanner } from './sql-scanner.ts';

const TABLE = 'second_factor';
const NOT_A_COLUMN = /^(PRIMARY|KEY|INDEX|UNIQUE|CONSTRAINT|FOREIGN|FULLTEXT|SPATIAL|CHECK|PERIOD)$/i;
const STATEMENT =
  /^\s*(\/\*M?!|-- .*\b(dump|SQL)\b|(INSERT|REPLACE)\s+(\w+\s+)?INTO\s|(CREATE|DROP)\s+TABLE\s|LOCK TABLES\s)/im;
const SNIFFED_BYTES = 4096;

export function isSqlDump(bytes: Buffer): boolean {
  const head = bytes.toString('utf8', 0, SNIFFED_BYTES);
  // The first statement may be an INSERT of thousands of rows.
  const hasSql = head.includes(';') || /\bVALUES?\s*\(/i.test(head);
  // A title above a header may start like a comment.
  return STATEMENT.test(head) && hasSql && !/^[^`(\n]*name_id"?[\t,;|]"?institution/im.test(head);
}

/** Gives each row of the second_factor table to `accept`, and passes over everything else. */
export function readSqlDump(bytes: Buffer, accept: (row: RawRow) => void): void {
  const reader = new DumpReader(new SqlScanner(bytes), accept);
  reader.read();
  const isMysqldump = /^-- (MySQL|MariaDB) dump /m.test(bytes.toString('latin1', 0, SNIFFED_BYTES));
  if (isMysqldump && !bytes.includes('-- Dump completed', -SNIFFED_BYTES)) {
    throw cutShort(reader.line, 'The closing line "-- Dump completed" is missing.');
  }
  if (!reader.hasTable) {
    throw new ExportError(
      undefined,
      `This dump has no table ${TABLE}. It is in the gateway's database, not the middleware's.`,
    );
  }
}

class DumpReader {
  readonly #sql: SqlScanner;
  readonly #accept: (row: RawRow) => void;
  #database = '';
  /** The database in which the table was found. */
  #tableDatabase: string | undefined;
  #layout: Layout | undefined;
  #lockedAt: number | undefined;

  constructor(sql: SqlScanner, accept: (row: RawRow) => void) {
    this.#sql = sql;
    this.#accept = accept;
  }

  get line(): number {
    return this.#sql.line;
  }

  get hasTable(): boolean {
    return this.#tableDatabase !== undefined;
  }

  read(): void {
    const sql = this.#sql;
    while (!sql.is('end')) {
      if (sql.is('word') && sql.text().toUpperCase() === 'DELIMITER') sql.skipRoutines();
      else this.#statement();
    }
    if (this.#lockedAt !== undefined) throw cutShort(this.#lockedAt, 'This LOCK TABLES has no UNLOCK TABLES.');
  }

  #statement(): void {
    const sql = this.#sql;
    const { line } = sql;
    if (sql.take('USE')) this.#database = sql.text();
    else if (sql.take('LOCK')) this.#lockedAt = line;
    else if (sql.take('UNLOCK')) this.#lockedAt = undefined;
    else if (sql.take('SET') && sql.take('NAMES')) sql.charset = sql.text();
    else if (sql.take('CREATE')) this.#create(line);
    else if (sql.take('INSERT', 'REPLACE')) this.#insert(line);
    while (!sql.take(';')) {
      if (sql.is('end')) throw cutShort(line, 'The statement that starts here does not end.');
      // Stray output, such as a warning of mysqldump, has no semicolon and must not swallow the next statement.
      if (sql.is('word') && sql.line > line && /^(INSERT|REPLACE|CREATE)$/.test(sql.text())) return;
      sql.next();
    }
  }

  #create(line: number): void {
    const sql = this.#sql;
    while (sql.take('OR', 'REPLACE'));
    if (!sql.take('TABLE')) return;
    while (sql.take('IF', 'NOT', 'EXISTS'));
    if (!this.#namesOurTable() || !sql.take('(')) return;
    const names: string[] = [];
    for (let depth = 1, isFirst = true; depth > 0; sql.next()) {
      if (sql.is('end')) return;
      if (isFirst && !(sql.is('word') && NOT_A_COLUMN.test(sql.text()))) names.push(sql.text());
      if (sql.isSign('(')) depth++;
      if (sql.isSign(')')) depth--;
      isFirst = depth === 1 && sql.isSign(',');
    }
    this.#layout = layoutByName(names, line);
  }

  #insert(line: number): void {
    const sql = this.#sql;
    while (sql.take('LOW_PRIORITY', 'HIGH_PRIORITY', 'DELAYED', 'IGNORE', 'INTO'));
    if (!this.#namesOurTable()) return;
    const named = sql.isSign('(') ? layoutByName(this.#list(), line) : undefined;
    if (!sql.take('VALUES', 'VALUE')) throw this.#unexpected('VALUES');
    let [lastLine, place] = [0, 0];
    do {
      const rowLine = sql.line;
      [lastLine, place] = [rowLine, rowLine === lastLine ? place + 1 : 1];
      const cells = this.#list();
      const layout = named ?? this.#layout ?? layoutByContent(cells);
      if (layout === undefined) {
        throw new ExportError(
          rowLine,
          'The dump does not name the columns, and this row does not show them. Dump it with --complete-insert.',
        );
      }
      if (named === undefined) this.#layout = layout;
      this.#accept({ line: rowLine, place, cells, layout });
    } while (sql.take(','));
    if (!sql.isSign(';') && !sql.take('ON')) throw this.#unexpected('a comma or a semicolon');
  }

  #namesOurTable(): boolean {
    const sql = this.#sql;
    let [database, table] = [this.#database, sql.text()];
    sql.next();
    if (sql.take('.')) {
      [database, table] = [table, sql.text()];
      sql.next();
    }
    if (table.toLowerCase() !== TABLE) return false;
    this.#tableDatabase ||= database;
    if (database === '' || this.#tableDatabase === database) return true;
    throw new ExportError(
      sql.line,
      `The databases ${shown(this.#tableDatabase)} and ${shown(database)} both have a table ${TABLE}. Dump only the gateway's.`,
    );
  }

  #list(): string[] {
    const sql = this.#sql;
    if (!sql.take('(')) throw this.#unexpected('an opening bracket');
    const values = [this.#value()];
    while (sql.take(',')) values.push(this.#value());
    if (!sql.take(')')) throw this.#unexpected('a comma or a closing bracket');
    return values;
  }

  #value(): string {
    const sql = this.#sql;
    if (sql.take('NULL')) return '';
    if (!sql.is('word') && !sql.is('quoted')) throw this.#unexpected('a value');
    const [text, isWord] = [sql.text(), sql.is('word')];
    sql.next();
    // As in _utf8mb4'text' or N'text'.
    if (isWord && sql.is('quoted') && /^(_\w+|N)$/i.test(text)) return this.#value();
    return this.#decoded(text).trim();
  }

  #decoded(text: string): string {
    if (!/[?\x80-\xff]/.test(text)) return text;
    const { charset, line } = this.#sql;
    const bytes = Buffer.from(text, 'latin1');
    if (/^(utf8|binary)/i.test(charset) && isUtf8(bytes)) return bytes.toString();
    // A dump in another character set has a question mark for each letter that the set lacks.
    throw new ExportError(
      line,
      'A value on this line is not UTF-8. Dump the table with --default-character-set=utf8mb4.',
    );
  }

  #unexpected(expected: string): ExportError {
    const { kind, line } = this.#sql;
    if (kind === 'end') return cutShort(line, 'The file ends inside a statement.');
    return new ExportError(line, `Expected ${expected} before ${shown(this.#sql.text())}. Export the table again.`);
  }
}
