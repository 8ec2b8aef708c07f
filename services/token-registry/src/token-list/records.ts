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
