// Where the columns of Stepup's second_factor table are in an export.
import { closest, folded, listed, shown } from '@stile/files';

export const REQUIRED = [
  'name_id',
  'institution',
  'second_factor_id',
  'second_factor_type',
  'second_factor_identifier',
] as const;
const USED = [...REQUIRED, 'identity_vetted'] as const;
const KNOWN = [...USED, 'id', 'identity_id', 'display_locale'].map(folded);
export type Column = (typeof USED)[number];

export interface Layout {
  /** How many values a row has. */
  readonly width: number;
  readonly positions: ReadonlyMap<Column, number>;
}

/** One row, whatever it was read from. NULL is the empty text. */
export interface RawRow {
  readonly line: number;
  /** Counts from 1, where one line holds several rows. */
  readonly place?: number;
  readonly cells: readonly string[];
  readonly layout: Layout;
}

/** The export cannot be read any further. */
export class ExportError extends Error {
  readonly line: number | undefined;

  constructor(line: number | undefined, message: string) {
    super(message);
    this.line = line;
  }
}

export const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

export function countKnownColumns(names: readonly string[]): number {
  return names.filter((name) => KNOWN.includes(folded(name))).length;
}

export function layoutByName(names: readonly string[], line: number): Layout {
  const keys = names.map(folded);
  const present = USED.filter((column) => keys.includes(folded(column)));
  const repeated = present.find((column) => keys.indexOf(folded(column)) !== keys.lastIndexOf(folded(column)));
  if (repeated !== undefined) throw new ExportError(line, `The column ${repeated} appears more than once. Keep one.`);
  const missing = REQUIRED.filter((column) => !present.includes(column));
  if (missing.length > 0) {
    const lack = missing.length === 1 ? `The column ${missing[0]} is` : `The columns ${listed(missing)} are`;
    throw new ExportError(line, `${lack} missing. Export the whole second_factor table of the gateway's database.`);
  }
  // Without identity_vetted every token counts as vetted, so a mistyped name must not be ignored as an extra column.
  const typo = names.find((name) => /vett/i.test(name) || closest(name, ['identity_vetted']) !== undefined);
  if (typo !== undefined && !present.includes('identity_vetted')) {
    throw new ExportError(line, `${shown(typo)} is not a known column. Did you mean identity_vetted? Rename it.`);
  }
  return {
    width: names.findLastIndex(Boolean) + 1,
    positions: new Map(present.map((column) => [column, keys.indexOf(folded(column))])),
  };
}

/**
 * For an export that names no columns. Their order depends on the age of the database: six have always stood together,
 * from identity_id to second_factor_identifier, and id, display_locale and identity_vetted were added around them.
 */
export function layoutByContent(cells: readonly string[]): Layout | undefined {
  const all = cells.map((text, position) => ({ text, position }));
  // For a while the first column was an id that counted from 1.
  const [flag, secondFlag] = all.slice(1).filter(({ text }) => /^([01]?|NULL)$/.test(text));
  const rest = all.filter((cell) => cell !== flag && !/^[a-z]{2}_[A-Z]{2}$/.test(cell.text));
  if (secondFlag !== undefined || rest.length < 6 || rest.length > 7) return undefined;
  for (const start of [0, 1]) {
    const [identity, name, institution, id, type, identifier] = rest.slice(start);
    if (!(identity && name && institution && id && type && identifier)) continue;
    if (!UUID.test(identity.text) || !UUID.test(id.text) || UUID.test(institution.text)) continue;
    if (!/^[a-z]\w*$/.test(type.text)) continue;
    const positions = new Map<Column, number>([
      ['name_id', name.position],
      ['institution', institution.position],
      ['second_factor_id', id.position],
      ['second_factor_type', type.position],
      ['second_factor_identifier', identifier.position],
    ]);
    if (flag !== undefined) positions.set('identity_vetted', flag.position);
    return { width: cells.length, positions };
  }
  return undefined;
}
