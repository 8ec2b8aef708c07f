// One definition gives both the Avro schema and the TypeScript type, so the two cannot drift.

export interface Shape<Value> {
  readonly schema: unknown;
  /** Never set: it carries the type. */
  readonly value?: Value;
}

type ValueOf<S> = S extends Shape<infer Value> ? Value : never;
export type Fields = Readonly<Record<string, Shape<unknown>>>;
export type RecordOf<F extends Fields> = { readonly [Name in keyof F]: ValueOf<F[Name]> };

export const string: Shape<string> = { schema: 'string' };
export const boolean: Shape<boolean> = { schema: 'boolean' };
export const int: Shape<number> = { schema: 'int' };
export const long: Shape<number> = { schema: 'long' };
export const double: Shape<number> = { schema: 'double' };
export const bytes: Shape<Buffer> = { schema: 'bytes' };
export const instant: Shape<number> = { schema: { type: 'long', logicalType: 'timestamp-millis' } };

export function list<Item>(items: Shape<Item>): Shape<readonly Item[]> {
  return { schema: { type: 'array', items: items.schema } };
}

/** Defaults to null, so a field of this shape can be added to a released event. */
export function nullable<Value>(shape: Shape<Value>): Shape<Value | null> {
  return { schema: ['null', shape.schema] };
}

/** The default lets an older reader survive a symbol that was added later. */
export function oneOf<const Symbols extends readonly ['unknown', ...string[]]>(
  name: string,
  symbols: Symbols,
): Shape<Symbols[number]> {
  const stored = symbols.map((symbol) => symbol.replaceAll('-', '_'));
  return { schema: { type: 'enum', name, symbols: stored, default: 'unknown' } };
}

export function record<F extends Fields>(name: string, doc: string, fields: F): Shape<RecordOf<F>> {
  const avroFields = Object.entries(fields).map(([field, { schema }]) =>
    Array.isArray(schema) ? { name: field, type: schema, default: null } : { name: field, type: schema },
  );
  return { schema: { type: 'record', name, namespace: 'stile', doc, fields: avroFields } };
}
