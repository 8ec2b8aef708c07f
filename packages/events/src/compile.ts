import avro, { type ForSchemaOptions, type Schema, type Type } from 'avsc';

/** avsc's cursor over a buffer. */
interface Tap {
  readonly pos: number;
  readLong(): number;
  isValid(): boolean;
}

interface ArrayReader {
  readonly itemsType: { _read(tap: Tap): unknown };
}

/** Avro allows no hyphen in a symbol, so `no-token` is stored as `no_token`. */
class HyphenatedEnum extends avro.types.LogicalType {
  #words: ReadonlyMap<string, string> | undefined;

  override _toValue(word: unknown): string | undefined {
    return typeof word === 'string' ? word.replaceAll('-', '_') : undefined;
  }

  override _fromValue(symbol: string): string {
    const { symbols } = this.underlyingType as avro.types.EnumType;
    this.#words ??= new Map(symbols.map((each) => [each, each.replaceAll('_', '-')]));
    return this.#words.get(symbol) ?? 'unknown';
  }

  override _resolve(writer: Type): ((word: string) => string) | undefined {
    return writer instanceof HyphenatedEnum ? (word) => this._fromValue(word.replaceAll('-', '_')) : undefined;
  }
}

/** avsc 5.7.9 believes any item count, so ten damaged bytes could exhaust the memory. Here each item must use input. */
function readArray(this: ArrayReader, tap: Tap): unknown[] {
  const items: unknown[] = [];
  for (let count = tap.readLong(); count !== 0; count = tap.readLong()) {
    if (count < 0) tap.readLong();
    let left = Math.abs(count);
    do {
      const from = tap.pos;
      items.push(this.itemsType._read(tap));
      if (!(tap.pos > from && tap.isValid())) throw new RangeError('truncated array');
    } while (--left > 0);
  }
  return items;
}

// Its types are frozen, so the prototype is the only place for this. The version is pinned, and a test holds it.
Object.assign(avro.types.ArrayType.prototype, { _read: readArray, _skip: readArray });

export function compile(schema: unknown): Type {
  const wrapped = new Set<unknown>();
  const typeHook = (inner: Schema | string, options: ForSchemaOptions): Type | undefined => {
    if ((inner as { readonly type?: unknown }).type !== 'enum' || wrapped.has(inner)) return undefined;
    wrapped.add(inner);
    return new HyphenatedEnum(inner as Schema, options);
  };
  return avro.Type.forSchema(schema as Schema, { wrapUnions: false, typeHook });
}
