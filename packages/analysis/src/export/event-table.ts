// The events as one flat table. Its columns come from the schemas, so a new event needs nothing here.
import { buildSchema, EVENT_TYPES, type StileEvent, topicForType } from '@stile/events';
import { isoTime } from '../format.ts';
import type { Column, Row } from './table-writer.ts';

interface Schema {
  readonly type?: string;
  readonly logicalType?: string;
  readonly fields?: readonly { readonly name: string; readonly type: unknown }[];
}

/** A field, or a field of a field. Its column is named like `inputs_request_sp`. */
interface Leaf extends Column {
  readonly path: readonly string[];
}

const KINDS: Readonly<Record<string, Column['kind']>> = {
  int: 'whole',
  long: 'whole',
  double: 'number',
  boolean: 'flag',
  'timestamp-millis': 'time',
};

function listLeaves(given: unknown, path: readonly string[]): Leaf[] {
  if (Array.isArray(given)) return listLeaves(given.at(-1), path);
  const { type = '', logicalType, fields }: Schema = typeof given === 'string' ? { type: given } : (given as Schema);
  if (fields !== undefined) return fields.flatMap((field) => listLeaves(field.type, [...path, field.name]));
  // A policy's compressed content is too long for a cell.
  return type === 'bytes' ? [] : [{ name: path.join('_'), kind: KINDS[logicalType ?? type] ?? 'text', path }];
}

const LEAVES = new Map(
  EVENT_TYPES.filter((type) => topicForType(type) !== 'personal').map((type) => [
    type,
    listLeaves(buildSchema(type), []),
  ]),
);

const COLUMN_KINDS = new Map<string, Column['kind']>([['type', 'text']]);
for (const { name, kind } of [...LEAVES.values()].flat()) {
  COLUMN_KINDS.set(name, (COLUMN_KINDS.get(name) ?? kind) === kind ? kind : 'text');
}

export const EVENT_COLUMNS: readonly Column[] = [...COLUMN_KINDS].map(([name, kind]) => ({ name, kind }));

/** A list becomes JSON text. */
export function flattenEvent(event: StileEvent): Row {
  const row: Record<string, unknown> = { type: event.type };
  for (const { name, kind, path } of LEAVES.get(event.type) ?? []) {
    const value = path.reduce<unknown>((inner, field) => (inner as Row | null | undefined)?.[field], event);
    if (value === null || value === undefined) continue;
    if (kind === 'time') row[name] = isoTime(Number(value));
    else row[name] = COLUMN_KINDS.get(name) === 'text' && typeof value !== 'string' ? JSON.stringify(value) : value;
  }
  return row;
}

/** An event with its binary content in base64, for JSON. */
export function toJsonEvent(event: StileEvent): Row {
  return event.type === 'PolicyPublished' ? { ...event, content: event.content.toString('base64') } : event;
}
