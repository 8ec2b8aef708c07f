import { constants } from 'node:buffer';
import { gunzipSync } from 'node:zlib';
import {
  decodeText,
  findCellDamage,
  type Problem,
  parseBoolean,
  problemsError,
  readFileBytes,
  shown,
} from '@stile/files';
import { type Column, ExportError, type RawRow, REQUIRED } from './columns.ts';
import { readDelimited } from './delimited.ts';
import { isSqlDump, readSqlDump } from './sql-dump.ts';

export const TABLE_INVALID = 'stepup-tokens-invalid';
const MAX_UNPACKED_BYTES = 2 ** 31 - 1;
/** A dump packs to a tenth or so. Anyone who needs more than this can unpack the file first. */
const MAX_UNPACKED_RATIO = 200;
const ONLY_THE_TABLE = 'Export only the second_factor table.';

/** A row of Stepup's second_factor table. */
export interface SecondFactor extends Pick<RawRow, 'line' | 'place'> {
  /** Its second_factor_id, in lower case. It stays the same in every export. */
  readonly id: string;
  readonly nameId: string;
  /** Lower case. */
  readonly institution: string;
  /** Lower case. */
  readonly type: string;
  readonly identifier: string;
  /** Undefined for NULL, and in a table from before the column. */
  readonly vetted: boolean | undefined;
}

interface SecondFactors {
  readonly rows: readonly SecondFactor[];
  problemAt(row: Pick<RawRow, 'line' | 'place'>, message: string): Problem;
}

/**
 * Reads the table from a dump or a list, gzipped or not. Returns every row, or throws one error with every fault.
 * `check` sees each well-formed row, and may return a fault of its own.
 */
export function readSecondFactors(path: string, check?: (row: SecondFactor) => string | undefined): SecondFactors {
  const linesWithSeveralRows = new Set<number>();
  const problemAt: SecondFactors['problemAt'] = ({ line, place }, message) => ({
    source: path,
    line,
    message: linesWithSeveralRows.has(line) ? `Row ${place} of this line: ${message}` : message,
  });
  const rows = new Map<string, SecondFactor>();
  const faults: [RawRow, string][] = [];
  const accept = (raw: RawRow): void => {
    if (raw.place === 2) linesWithSeveralRows.add(raw.line);
    const own = validateRow(raw);
    for (const fault of own) faults.push([raw, fault]);
    if (own.length > 0) return;
    const row = toRow(raw);
    const earlier = rows.get(row.id);
    const fault = earlier === undefined ? check?.(row) : findConflict(earlier, row);
    if (fault !== undefined) faults.push([raw, fault]);
    if (earlier === undefined) rows.set(row.id, row);
  };

  const fatal: Problem[] = [];
  try {
    readRows(path, accept);
  } catch (error) {
    if (!(error instanceof ExportError)) throw error;
    fatal.push({ source: path, line: error.line, message: error.message });
  }
  const problems = [...fatal, ...faults.map(([raw, fault]) => problemAt(raw, fault))];
  if (problems.length > 0) throw problemsError(TABLE_INVALID, problems);
  return { rows: [...rows.values()], problemAt };
}

function readRows(path: string, accept: (row: RawRow) => void): void {
  let bytes = gunzipIfPacked(readFileBytes(path));
  if (bytes.length === 0) throw new ExportError(undefined, 'This file is empty. Export the table again.');
  const decoded = (): string => {
    if (bytes.length > constants.MAX_STRING_LENGTH)
      throw new ExportError(undefined, `This file is too large. ${ONLY_THE_TABLE}`);
    return decodeText(bytes, path);
  };
  // PowerShell saves a command's output as UTF-16.
  if (bytes.subarray(0, 16).includes(0) || bytes[0] === 0xef) bytes = Buffer.from(decoded());
  if (isSqlDump(bytes)) readSqlDump(bytes, accept);
  else readDelimited(decoded(), accept);
}

function gunzipIfPacked(bytes: Buffer): Buffer {
  if (bytes.toString('hex', 0, 2) !== '1f8b') return bytes;
  const maxOutputLength = Math.min(bytes.length * MAX_UNPACKED_RATIO, MAX_UNPACKED_BYTES);
  try {
    return gunzipSync(bytes, { maxOutputLength });
  } catch (error) {
    if (!(error instanceof RangeError))
      throw new ExportError(undefined, 'This gzip file is damaged, or was cut short. Copy it again, whole.');
    if (maxOutputLength === MAX_UNPACKED_BYTES)
      throw new ExportError(undefined, `This file is too large. ${ONLY_THE_TABLE}`);
    throw new ExportError(
      undefined,
      `This file unpacks to over ${MAX_UNPACKED_RATIO} times its size. If you trust it, unpack it first.`,
    );
  }
}

function readCell({ cells, layout }: RawRow, column: Column): string {
  return cells[layout.positions.get(column) ?? -1] ?? '';
}

function validateRow(raw: RawRow): string[] {
  const { cells, layout } = raw;
  // A row that lost its end may have lost identity_vetted, which would then read as NULL.
  const isShort = [...layout.positions.values()].some((position) => position >= cells.length);
  if (isShort || cells.slice(layout.width).some((cell) => cell !== '')) {
    return [`This row has ${cells.length} values for ${layout.width} columns. Export the table again.`];
  }
  const faults = REQUIRED.flatMap((column) => {
    const cell = readCell(raw, column);
    return (cell === '' ? ['is empty. Fill it in, or remove the row.'] : findCellDamage(cell)).map(
      (fault) => `${column} ${fault}`,
    );
  });
  const vetted = readCell(raw, 'identity_vetted');
  if (!isNull(vetted) && parseBoolean(vetted) === undefined)
    faults.push(`identity_vetted is ${shown(vetted)}. Write 1, 0 or NULL.`);
  if (faults.length === 0 && isRounded(raw)) {
    faults.push(
      'second_factor_identifier has only zeros after its 15th digit, so a spreadsheet rounded it. Use a dump.',
    );
  }
  return faults;
}

function isNull(cell: string): boolean {
  return /^(|null|\(null\)|\\N)$/i.test(cell);
}

/** A spreadsheet keeps 15 digits of a number, and a YubiKey's id can have 20. Only a dump's rows have a place. */
function isRounded(raw: RawRow): boolean {
  const isYubikey = readCell(raw, 'second_factor_type').toLowerCase() === 'yubikey';
  return raw.place === undefined && isYubikey && /^[1-9]\d{14}00+$/.test(readCell(raw, 'second_factor_identifier'));
}

function toRow(raw: RawRow): SecondFactor {
  const type = readCell(raw, 'second_factor_type').toLowerCase();
  return {
    line: raw.line,
    place: raw.place,
    id: readCell(raw, 'second_factor_id').toLowerCase(),
    nameId: readCell(raw, 'name_id'),
    institution: readCell(raw, 'institution').toLowerCase(),
    type,
    identifier: repairIdentifier(type, readCell(raw, 'second_factor_identifier')),
    vetted: parseBoolean(readCell(raw, 'identity_vetted')),
  };
}

/** Undoes what a spreadsheet does to a number, where only one value can have been there. */
function repairIdentifier(type: string, identifier: string): string {
  if (type === 'sms') return identifier.replace(/^['=]?\+?(?=\d[\d ]* \(0\) )|^['=]\+/, '+');
  if (type !== 'yubikey') return identifier;
  const digits = /^'?(\d+)([.,]00?)?$/.exec(identifier)?.[1];
  return digits?.padStart(8, '0') ?? identifier;
}

function findConflict(earlier: SecondFactor, row: SecondFactor): string | undefined {
  const agrees = (['nameId', 'institution', 'type', 'identifier', 'vetted'] as const).every(
    (key) => earlier[key] === row[key],
  );
  return agrees ? undefined : `Line ${earlier.line} has the same second_factor_id, with other values. Keep one.`;
}
