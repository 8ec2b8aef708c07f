// The framing of Avro object container files. avsc's own streams neither notice a cut file nor say where a fault is.
import { randomBytes } from 'node:crypto';
import { closeSync, fstatSync, openSync, readSync, writeFileSync } from 'node:fs';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import avro from 'avsc';

const MAGIC = Buffer.from('Obj\x01');
const SYNC_BYTES = 16;
const BLOCK_BYTES = 256 * 1024;
const LARGEST_HEADER_BYTES = 1024 * 1024;
const LARGEST_BLOCK_BYTES = 128 * 1024 * 1024;
const LONGEST_PREFIX_BYTES = 20;

export function recordType(name: string, fields: Readonly<Record<string, unknown>>): avro.Type {
  const listed = Object.entries(fields).map(([field, type]) => ({ name: field, type }));
  return avro.Type.forSchema({ type: 'record', name, fields: listed } as avro.Schema);
}

// A map is stored as an array of pairs is, and @stile/events guards arrays against a damaged count.
const PAIR = recordType('Pair', { key: 'string', value: 'bytes' }).schema();
const HEADER = recordType('Header', {
  magic: { type: 'fixed', name: 'Magic', size: MAGIC.length },
  meta: { type: 'array', items: PAIR },
  sync: { type: 'fixed', name: 'Sync', size: SYNC_BYTES },
});
const PREFIX = recordType('Prefix', { count: 'long', size: 'long' });

interface Header {
  readonly meta: readonly { readonly key: string; readonly value: Buffer }[];
  readonly sync: Buffer;
}

export interface Block {
  /** Where it starts in the file. */
  readonly byte: number;
  readonly count: number;
  /** Throws if the block is damaged, which leaves the next one readable. */
  data(): Buffer;
}

export class ContainerWriter {
  readonly #file: number;
  readonly #sync = randomBytes(SYNC_BYTES);
  #parts: Buffer[] = [];
  #bytes = 0;
  #count = 0;

  constructor(path: string, schema: unknown) {
    this.#file = openSync(path, 'wx');
    const meta = [
      { key: 'avro.schema', value: Buffer.from(JSON.stringify(schema)) },
      { key: 'avro.codec', value: Buffer.from('deflate') },
    ];
    writeFileSync(this.#file, HEADER.toBuffer({ magic: MAGIC, meta, sync: this.#sync }));
  }

  /** One encoded record. */
  add(...parts: readonly Buffer[]): void {
    for (const part of parts) {
      this.#parts.push(part);
      this.#bytes += part.length;
    }
    this.#count++;
    if (this.#bytes >= BLOCK_BYTES) this.#flush();
  }

  close(): void {
    if (this.#count > 0) this.#flush();
    closeSync(this.#file);
  }

  #flush(): void {
    const data = deflateRawSync(Buffer.concat(this.#parts), { level: 1 });
    const prefix = PREFIX.toBuffer({ count: this.#count, size: data.length });
    writeFileSync(this.#file, Buffer.concat([prefix, data, this.#sync]));
    [this.#parts, this.#bytes, this.#count] = [[], 0, 0];
  }
}

/** Its errors are sentences that say what is wrong, and at which byte. */
export class ContainerReader {
  readonly schema: string;
  readonly #file: number;
  readonly #size: number;
  readonly #sync: Buffer;
  readonly #codec: string;
  readonly #start: number;

  /** `file` is an open descriptor, which stays the caller's. */
  constructor(file: number) {
    this.#file = file;
    this.#size = fstatSync(file).size;
    const bytes = this.#read(0, LARGEST_HEADER_BYTES);
    if (!bytes.subarray(0, MAGIC.length).equals(MAGIC)) throw new Error('It is not an Avro container file.');
    const header = decodeAt<Header>(HEADER, bytes, 0);
    if (header === undefined) throw new Error('Its header is cut short or damaged.');
    const meta = (name: string): string | undefined =>
      header.value.meta.find(({ key }) => key === name)?.value.toString();
    this.schema = meta('avro.schema') ?? '';
    this.#codec = meta('avro.codec') ?? 'null';
    this.#sync = header.value.sync;
    this.#start = header.offset;
    if (this.#codec !== 'null' && this.#codec !== 'deflate') {
      throw new Error(`Its codec is ${JSON.stringify(this.#codec)}. Write it with deflate or null.`);
    }
  }

  *blocks(): Iterable<Block> {
    for (let byte = this.#start; byte < this.#size; ) {
      const prefix = decodeAt<{ count: number; size: number }>(PREFIX, this.#read(byte, LONGEST_PREFIX_BYTES), 0);
      const end = prefix ? byte + prefix.offset + prefix.value.size + SYNC_BYTES : Infinity;
      if (prefix === undefined || end > this.#size) {
        throw new Error(`The file is cut short: it ends at byte ${this.#size}, inside the block at byte ${byte}.`);
      }
      const { count, size } = prefix.value;
      const isSound = count >= 0 && size >= 0 && size <= LARGEST_BLOCK_BYTES;
      const bytes = this.#read(byte + prefix.offset, isSound ? size + SYNC_BYTES : 0);
      if (!bytes.subarray(size).equals(this.#sync)) throw new Error(`The block at byte ${byte} is damaged.`);
      yield { byte, count, data: () => this.#unpack(bytes.subarray(0, size)) };
      byte = end;
    }
  }

  #unpack(bytes: Buffer): Buffer {
    const options = { maxOutputLength: LARGEST_BLOCK_BYTES, chunkSize: BLOCK_BYTES + 8192 };
    return this.#codec === 'null' ? bytes : inflateRawSync(bytes, options);
  }

  #read(from: number, most: number): Buffer {
    const bytes = Buffer.allocUnsafe(Math.min(most, this.#size - from));
    return bytes.subarray(0, readSync(this.#file, bytes, 0, bytes.length, from));
  }
}

/** Undefined if the bytes hold no whole value there. `offset` is where the next one starts. */
export function decodeAt<Value>(
  type: avro.Type,
  bytes: Buffer,
  from: number,
  resolver?: avro.Resolver,
): { readonly value: Value; readonly offset: number } | undefined {
  try {
    const decoded = type.decode(bytes, from, resolver);
    return decoded.offset > from ? decoded : undefined;
  } catch {
    return undefined;
  }
}
