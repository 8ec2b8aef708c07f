import { CsvError, type Options, parse } from 'csv-parse/sync';

export interface CsvRecord {
  /** Where it starts. A quoted cell may run over several lines. */
  readonly line: number;
  readonly cells: readonly string[];
}

const LENIENT: Options = { record_delimiter: '\n', relax_column_count: true, relax_quotes: true, trim: true };
const PADDING = /[\s\p{Cf}]/u;

/** Reads until the text ends or its quotes stop making sense, which is at `brokenLine`. */
export function readRecords(
  text: string,
  delimiter: string,
  firstLine: number,
): { records: CsvRecord[]; brokenLine?: number } {
  const records: CsvRecord[] = [];
  let line = firstLine;
  try {
    parse(text, {
      ...LENIENT,
      delimiter,
      on_record: (cells: string[], { lines }) => {
        records.push({ line, cells: cells.map(cleaned) });
        line = firstLine + lines;
        return null;
      },
    });
    return { records };
  } catch (error) {
    // The library's message quotes the cell, which may be a secret.
    if (error instanceof CsvError) return { records, brokenLine: line };
    throw error;
  }
}

export function cellsOfLine(line: string, delimiter: string): readonly string[] {
  return readRecords(line, delimiter, 1).records[0]?.cells ?? [];
}

/** Drops padding, visible or not, and the `="007"` wrapper with which exports protect leading zeros. */
function cleaned(cell: string): string {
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

/** What a spreadsheet or a conversion did to a cell, to follow the column's name. It never quotes the cell. */
export function damageIn(cell: string): string[] {
  return DAMAGE.filter(([pattern]) => pattern.test(cell)).map(([, advice]) => advice);
}

// A spreadsheet writes TRUE and FALSE in its own language.
const YES = /^(true|t|yes|y|1([.,]0+)?|x|on|ja|j|waar|wahr|oui|vrai|s[ií]|verdadero|vero)$/i;
const NO = /^(false|f|no|n|0([.,]0+)?|-|off|nee|nein|onwaar|falsch|non|faux|falso)$/i;

export function truthOf(cell: string): boolean | undefined {
  if (YES.test(cell)) return true;
  return NO.test(cell) ? false : undefined;
}
