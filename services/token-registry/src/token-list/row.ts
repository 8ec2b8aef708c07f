import { NAMES_PERSON, namesPerson } from '../typed.ts';
import { COLUMNS, type Column, type Header, REQUIRED_COLUMNS } from './header.ts';
import type { CsvRecord } from './records.ts';

export interface TokenRow {
  readonly line: number;
  readonly subject: string;
  /** Lower case. */
  readonly institution: string;
  /** Lower case. */
  readonly type: string;
  readonly identifier?: string;
  /** As written. */
  readonly secret?: string;
  readonly vetted: boolean;
}

// A spreadsheet writes TRUE and FALSE in its own language.
const YES = /^(true|t|yes|y|1([.,]0+)?|x|on|ja|j|waar|wahr|oui|vrai|s[ií]|verdadero|vero)$/i;
const NO = /^(false|f|no|n|0([.,]0+)?|-|off|nee|nein|onwaar|falsch|non|faux|falso)$/i;

const DAMAGE: readonly (readonly [pattern: RegExp, advice: string])[] = [
  [/\p{Cc}/u, 'holds a line break, a tab or another control character. Remove it, or close the quote before it.'],
  [/\uFFFD/, 'lost a character in an earlier conversion. Export the list again as UTF-8.'],
  [/^\d([.,]\d+)?E\+\d+$/i, 'was rounded by a spreadsheet. Format the column as text, and enter the value again.'],
  [/^#(N\/A|N\/B|[A-Z/0]+[!?])$/, 'holds a spreadsheet error instead of a value. Mend the formula.'],
];

export function cellOf({ cells }: CsvRecord, { positions }: Header, column: Column): string {
  return cells[positions.get(column) ?? -1] ?? '';
}

/** No fault quotes a cell: in a row that has shifted, any of them may be the secret. */
export function rowFaults(record: CsvRecord, header: Header): string[] {
  if (record.cells.slice(header.names.length).some((cell) => cell !== '')) {
    return ['This row has more cells than the header. Put quotes around a value that holds the separator.'];
  }
  const cell = (column: Column): string => cellOf(record, header, column);
  const isVettedUnclear = header.positions.has('vetted') && !YES.test(cell('vetted')) && !NO.test(cell('vetted'));
  return [
    ...REQUIRED_COLUMNS.filter((column) => cell(column) === '').map(
      (column) => `${column} is empty. Fill it in, or remove the row.`,
    ),
    ...COLUMNS.flatMap((column) =>
      DAMAGE.filter(([pattern]) => pattern.test(cell(column))).map(([, advice]) => `${column} ${advice}`),
    ),
    ...(namesPerson(cell('institution')) ? [`institution ${NAMES_PERSON}.`] : []),
    ...(isVettedUnclear
      ? [`vetted is ${cell('vetted') === '' ? 'empty' : 'neither yes nor no'}. Write yes or no.`]
      : []),
  ];
}

export function toRow(record: CsvRecord, header: Header): TokenRow {
  const cell = (column: Column): string => cellOf(record, header, column);
  const [identifier, secret] = [cell('identifier'), cell('secret')];
  return {
    line: record.line,
    subject: cell('subject'),
    institution: cell('institution').toLowerCase(),
    type: cell('type').normalize('NFKC').toLowerCase(),
    ...(identifier !== '' && { identifier }),
    ...(secret !== '' && { secret }),
    vetted: !header.positions.has('vetted') || YES.test(cell('vetted')),
  };
}
