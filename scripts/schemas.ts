// npm run schemas: gives each event whose schema is new the next version file, and a golden record for the tests.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSchema, Codec, EVENT_TYPES, type StileEvent } from '@stile/events';

interface Complex {
  readonly type: string;
  readonly name?: string;
  readonly items?: Schema;
  readonly symbols?: readonly string[];
  readonly fields?: readonly { readonly name: string; readonly type: Schema }[];
}
type Schema = string | Complex | readonly Schema[];

const folder = fileURLToPath(new URL('../packages/events/schemas', import.meta.url));

/** Each field gets a value of its own, so that two swapped fields show. */
function sampleOf(schema: Schema, name: string, next: () => number): unknown {
  if (Array.isArray(schema)) return sampleOf(schema.at(-1), name, next);
  const {
    type,
    items = 'null',
    symbols,
    fields = [],
  } = (typeof schema === 'string' ? { type: schema } : schema) as Complex;
  switch (type) {
    case 'record':
      return Object.fromEntries(fields.map((field) => [field.name, sampleOf(field.type, field.name, next)]));
    case 'array':
      return [sampleOf(items, name, next)];
    case 'enum':
      return symbols?.at(-1)?.replaceAll('_', '-');
    case 'string':
      return name;
    case 'bytes':
      return Buffer.of(next());
    case 'boolean':
      return next() % 2 === 0;
    default:
      return next();
  }
}

const codec = new Codec();
mkdirSync(join(folder, 'golden'), { recursive: true });
for (const type of EVENT_TYPES) {
  const goldenOf = (version: number): string => join(folder, 'golden', `${type}.v${version}.json`);
  let version = 1;
  while (existsSync(goldenOf(version))) version += 1;
  const latest = version > 1 ? JSON.parse(readFileSync(goldenOf(version - 1), 'utf8')) : undefined;
  if (latest?.bytes.startsWith(`c301${codec.writerSchema(type).fingerprint}`)) continue;

  let count = 0;
  const event = { type, ...(sampleOf(buildSchema(type) as Schema, type, () => ++count) as object) } as StileEvent;
  writeFileSync(join(folder, `${type}.v${version}.avsc`), `${JSON.stringify(buildSchema(type), undefined, 2)}\n`);
  writeFileSync(goldenOf(version), `${JSON.stringify({ bytes: codec.encode(event).toString('hex'), event })}\n`);
  console.log(`${type}.v${version}.avsc`);
}
