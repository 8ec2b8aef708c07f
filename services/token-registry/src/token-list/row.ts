import { type CsvRecord, damageIn, truthOf } from '@stile/runtime';
import { NAMES_PERSON, namesPerson } from '../typed.ts';
import { COLUMNS, type Column, type Header, REQUIRED_COLUMNS } from './header.ts';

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

export function cellOf({ cells }: CsvRecord, { positions }: Header, column: Column): string {
  return cells[positions.get(column) ?? -1] ?? '';
}

/** No fault quotes a cell: in a row that has shifted, any of them may be the secret. */
export function rowFaults(record: CsvRecord, header: Header): string[] {
  if (record.cells.slice(header.names.length).some((cell) => cell !== '')) {
    return ['This row has more cells than the header. Put quotes around a value that holds the separator.'];
  }
  const cell = (column: Column): string => cellOf(record, header, column);
  const isVettedUnclear = header.positions.has('vetted') && truthOf(cell('vetted')) === undefined;
  return [
    ...REQUIRED_COLUMNS.filter((column) => cell(column) === '').map(
      (column) => `${column} is empty. Fill it in, or remove the row.`,
    ),
    ...COLUMNS.flatMap((column) => damageIn(cell(column)).map((advice) => `${column} ${advice}`)),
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
    vetted: !header.positions.has('vetted') || truthOf(cell('vetted')) === true,
  };
}
