import {
  type CsvRecord,
  folded,
  listed,
  type Problem,
  parseCsvLine,
  problemsError,
  readRecords,
  readTextFile,
} from '@stile/files';
import { findHeader, type Header, headerFaults, REQUIRED_COLUMNS } from './header.ts';
import { readCell, rowFaults, type TokenRow, toRow } from './row.ts';

export type { TokenRow } from './row.ts';

export const LIST_INVALID = 'token-list-invalid';

/**
 * Reads a CSV file as a spreadsheet may have saved it. Returns every row, or throws one error with every fault.
 * `check` sees each well-formed row in order, and may return a fault of its own, which must not quote the secret.
 */
export function readTokenList(path: string, check?: (row: TokenRow) => string | undefined): readonly TokenRow[] {
  const at = (line: number, message: string): Problem => ({ source: path, line, message });
  const lines = readTextFile(path).split(/\r\n|\r|\n/);
  const header = findHeader(lines);
  if (header === undefined) {
    const message = `There is no header. Start with a row that names the columns ${listed(REQUIRED_COLUMNS)}, separated by commas, semicolons or tabs.`;
    throw problemsError(LIST_INVALID, [at(1, message)]);
  }
  const problems = headerFaults(header).map((fault) => at(header.line, fault));
  if (problems.length > 0) throw problemsError(LIST_INVALID, problems);

  const { records, fault: broken } = readRecords(
    lines.slice(header.line).join('\n'),
    header.delimiter,
    header.line + 1,
  );
  const rows: TokenRow[] = [];
  const keys = header.names.map(folded);
  while (keys.at(-1) === '') keys.pop();
  for (const record of records.filter((each) => holdsData(each, keys))) {
    const faults = rowFaults(record, header);
    if (faults.length === 0) {
      const row = toRow(record, header);
      const fault = check?.(row);
      if (fault === undefined) rows.push(row);
      else faults.push(fault);
    }
    problems.push(...faults.map((fault) => at(record.line, fault)));
  }
  if (broken !== undefined) problems.push(at(broken.line, broken.message));
  for (const { line } of tokensAbove(header, lines, rows)) {
    problems.push(at(line, `This token is above the header on line ${header.line}. Move the header to the top.`));
  }
  if (problems.length > 0) throw problemsError(LIST_INVALID, problems);
  return rows;
}

/** Lists that were pasted together repeat their header, and one copied from a page may end in a Markdown fence. */
function holdsData({ cells }: CsvRecord, keys: readonly string[]): boolean {
  return cells.some((cell) => cell !== '' && cell !== '```') && !isHeader(cells, keys);
}

function isHeader(cells: readonly string[], keys: readonly string[]): boolean {
  return cells.length >= keys.length && keys.every((key, index) => key === folded(cells[index] ?? ''));
}

/** Sorting a sheet can move its header down, and the rows that end up above it must not pass for a title. */
function tokensAbove(header: Header, lines: readonly string[], rows: readonly TokenRow[]): CsvRecord[] {
  const isFamiliar = (record: CsvRecord, column: 'type' | 'institution'): boolean => {
    const cell = readCell(record, header, column).toLowerCase();
    return rows.some((row) => row[column] === cell);
  };
  return lines
    .slice(0, header.line - 1)
    .map((text, index) => ({ line: index + 1, cells: parseCsvLine(text, header.delimiter) }))
    .filter((record) => REQUIRED_COLUMNS.every((column) => readCell(record, header, column) !== ''))
    .filter((record) => rows.length === 0 || isFamiliar(record, 'type') || isFamiliar(record, 'institution'));
}
