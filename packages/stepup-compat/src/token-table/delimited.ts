// The table as lines of cells: CSV, the output of the mysql client, or a file from SELECT INTO OUTFILE.
import { listed, parseCsvLine, readRecords } from '@stile/files';
import {
  countKnownColumns,
  ExportError,
  type Layout,
  layoutByContent,
  layoutByName,
  type RawRow,
  REQUIRED,
  UUID,
} from './columns.ts';

const DELIMITERS = [',', ';', '\t', '|'];
const MAX_TITLE_LINES = 100;
/** The frame and the footer of the mysql client's table, and a Markdown fence or rule. */
const DECORATION = /^([-+=:]*|```\w*|\d+ rows? in set.*)$/;

/** While the cells are split, each escaped character is replaced by a Unicode noncharacter. */
const ESCAPED = ['\\', '"', ',', ';', '|', '\t', '\n', '\0'];
const FIRST_MASK = 0xfdd0;
const LETTERS: Readonly<Record<string, string>> = { t: '\t', n: '\n', 0: '\0' };

interface TableStart {
  /** Of the first line that may hold a row, from 0. */
  readonly index: number;
  readonly delimiter: string;
  readonly layout: Layout;
  readonly isNamed: boolean;
}

export function readDelimited(written: string, accept: (row: RawRow) => void): void {
  const text = written.replace(/\r\n?/g, '\n');
  const head = text.split('\n', MAX_TITLE_LINES);
  const start = findStartByHeader(head) ?? findStartByContent(head);
  if (start === undefined) {
    throw new ExportError(
      1,
      `This is neither a MySQL dump nor a list of second factors. A list starts with a row that names the columns ${listed(REQUIRED)}.`,
    );
  }
  const { index, delimiter, layout } = start;
  // Lines above the start are skipped as a title. A data row there, after sorting a sheet or damage, must not be lost.
  const stray = head.slice(0, index).findIndex((line) => parseCsvLine(line, delimiter).some((cell) => UUID.test(cell)));
  if (stray >= 0) {
    const fault = start.isNamed ? 'is above the header. Move the header to the top' : 'is not like the others. Mend it';
    throw new ExportError(stray + 1, `This row ${fault}.`);
  }

  const body = text.slice(head.slice(0, index).reduce((length, line) => length + line.length + 1, 0));
  const isEscaped = hasMysqlEscapes(body, start);
  const plain = isEscaped ? maskEscapes(body) : body;
  // The mysql client's table quotes nothing, and an Azure MFA identifier holds a bar.
  const isBoxed = delimiter === '|' && /^\+-/m.test(body);
  const rows = isBoxed ? plain.replace(/(?<=\S)\|(?=\S)/g, maskEscapes('\\|')) : plain;
  const { records, fault } = readRecords(rows, delimiter, index + 1);
  for (const { line, cells } of records) {
    if (cells.every((cell) => DECORATION.test(cell))) continue;
    if (!cells.some((cell) => UUID.test(cell)) && countKnownColumns(cells) >= REQUIRED.length) {
      if (isSame(layoutByName(cells, line), layout)) continue;
      throw new ExportError(line, 'This header differs from the first. Give all rows the same columns.');
    }
    accept({ line, layout, cells: cells.map((cell) => (cell === 'NULL' ? '' : unmaskEscapes(cell))) });
  }
  if (fault !== undefined) throw new ExportError(fault.line, fault.message);
}

function findStartByHeader(head: readonly string[]): TableStart | undefined {
  const candidates = head.flatMap((line, index) =>
    DELIMITERS.map((delimiter) => ({ index, delimiter, names: parseCsvLine(line, delimiter) })),
  );
  const header =
    candidates.find(({ names }) => countKnownColumns(names) >= REQUIRED.length) ??
    candidates.find(({ names }) => countKnownColumns(names) >= 2);
  if (header === undefined) return undefined;
  const { index, delimiter, names } = header;
  return { index: index + 1, delimiter, layout: layoutByName(names, index + 1), isNamed: true };
}

function findStartByContent(head: readonly string[]): TableStart | undefined {
  for (const [index, line] of head.entries()) {
    for (const delimiter of DELIMITERS) {
      const layout = layoutByContent(parseCsvLine(maskEscapes(line), delimiter).map(unmaskEscapes));
      if (layout !== undefined) return { index, delimiter, layout, isNamed: false };
    }
  }
  return undefined;
}

function isSame(one: Layout, other: Layout): boolean {
  return JSON.stringify([...one.positions]) === JSON.stringify([...other.positions]);
}

/** MySQL escapes with backslashes, and CSV writers do not. One backslash that escapes nothing shows which it was. */
function hasMysqlEscapes(body: string, { delimiter, isNamed }: TableStart): boolean {
  if (!body.includes('\\')) return false;
  const mayBeMysql = delimiter === '\t' || !isNamed || /[,;|]\\N([,;|]|$)/m.test(body);
  return mayBeMysql && !body.replace(/\\([\\",;|\t\ntn0]|N(?![^,;|\t\n]))/g, '').includes('\\');
}

function maskEscapes(text: string): string {
  return text.replace(/\\(.)/gs, (whole, character: string) => {
    if (character === 'N') return '';
    const index = ESCAPED.indexOf(LETTERS[character] ?? character);
    return index < 0 ? whole : String.fromCharCode(FIRST_MASK + index);
  });
}

function unmaskEscapes(cell: string): string {
  return cell.replace(/[\uFDD0-\uFDD7]/g, (mask) => ESCAPED[mask.charCodeAt(0) - FIRST_MASK] ?? mask);
}
