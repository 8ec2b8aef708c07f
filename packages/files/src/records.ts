import { CsvError, type Options, parse } from 'csv-parse/sync';

export interface CsvRecord {
  /** Where it starts. A quoted cell may run over several lines. */
  readonly line: number;
  readonly cells: readonly string[];
}

export interface CsvRecords {
  /** Without the rows that are empty. */
  readonly records: readonly CsvRecord[];
  /** Why the reading stopped before the end of the text. */
  readonly fault?: { readonly line: number; readonly message: string };
}

const LENIENT: Options = {
  record_delimiter: '\n',
  relax_column_count: true,
  relax_quotes: true,
  skip_empty_lines: true,
  trim: true,
};
const PADDING = /[\s\p{Cf}]/u;
/** Bounds the number of rows in a text. Each row is costly, above all one of another width: csv-parse builds an Error for it. */
const MIN_AVERAGE_ROW = 16;
const SHORT_ROWS_ALLOWED = 1000;
const BROKEN_QUOTE = 'A quote in this row is not closed properly. Close it, and double a quote inside a value.';
const SHORT_ROWS = `The rows hold under ${MIN_AVERAGE_ROW} characters on average, so reading stops here. Check that this is the right file.`;

class TooManyRows extends Error {}

/** Reads until the text ends, or stops making sense as a table. */
export function readRecords(text: string, delimiter: string, firstLine: number): CsvRecords {
  const records: CsvRecord[] = [];
  const mostRows = SHORT_ROWS_ALLOWED + text.length / MIN_AVERAGE_ROW;
  let [rows, linesInRows] = [0, 0];
  let line = firstLine;
  try {
    parse(text, {
      ...LENIENT,
      delimiter,
      on_record: (written: string[], { lines, empty_lines, error }) => {
        line = firstLine + linesInRows + empty_lines;
        linesInRows = lines - empty_lines;
        const cells = written.map(cleanCell);
        const isEmpty = cells.every((cell) => cell === '');
        // A spreadsheet may end in a million empty rows of the table's own width.
        if ((!isEmpty || error !== undefined) && ++rows > mostRows) throw new TooManyRows();
        if (!isEmpty) records.push({ line, cells });
        return null;
      },
    });
    return { records };
  } catch (error) {
    if (error instanceof TooManyRows) return { records, fault: { line, message: SHORT_ROWS } };
    if (!(error instanceof CsvError)) throw error;
    // The library's message quotes the cell, which may be a secret.
    return {
      records,
      fault: { line: firstLine + linesInRows + Number(error.empty_lines ?? 0), message: BROKEN_QUOTE },
    };
  }
}

export function parseCsvLine(line: string, delimiter: string): readonly string[] {
  return readRecords(line, delimiter, 1).records[0]?.cells ?? [];
}

/** Drops padding, visible or not, and the `="007"` wrapper with which exports protect leading zeros. */
function cleanCell(cell: string): string {
  let [start, end] = [0, cell.length];
  while (start < end && PADDING.test(cell.charAt(start))) start++;
  while (start < end && PADDING.test(cell.charAt(end - 1))) end--;
  return cell.slice(start, end).replace(/^="([^"]*)"$/, '$1');
}

const DAMAGE: readonly (readonly [pattern: RegExp, advice: string])[] = [
  [/\p{Cc}/u, 'holds a line break, a tab or another control character. Remove it, or close the quote before it.'],
  [/\uFFFD/, 'lost a character in an earlier conversion. Export the list again as UTF-8.'],
  [
    /^\+?\d([.,]\d+)?E\+\d+$/i,
    'was rounded by a spreadsheet, to scientific notation. Format the column as text, and enter the value again.',
  ],
  [/^#(N\/A|N\/B|[A-Z/0]+[!?])$/, 'holds a spreadsheet error instead of a value. Mend the formula.'],
];

/** Describes the damage that a spreadsheet did to a cell, in words that follow the column's name. It never quotes the cell. */
export function findCellDamage(cell: string): string[] {
  return DAMAGE.filter(([pattern]) => pattern.test(cell)).map(([, advice]) => advice);
}

// A spreadsheet writes TRUE and FALSE in its own language.
const YES = /^(true|t|yes|y|1([.,]0+)?|x|on|ja|j|waar|wahr|oui|vrai|s[ií]|verdadero|vero)$/i;
const NO = /^(false|f|no|n|0([.,]0+)?|-|off|nee|nein|onwaar|falsch|non|faux|falso)$/i;

export function parseBoolean(cell: string): boolean | undefined {
  if (YES.test(cell)) return true;
  return NO.test(cell) ? false : undefined;
}
