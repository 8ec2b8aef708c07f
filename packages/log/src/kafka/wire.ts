// Kafka's primitive types. kafkajs's own encoder takes a new buffer for each nested part, and does its sums in BigInt.

const TWO_32 = 2 ** 32;

/** Fills a buffer that grows. */
export class Writer {
  bytes: Buffer;
  at = 0;

  constructor(expectedBytes: number) {
    this.bytes = Buffer.allocUnsafe(expectedBytes);
  }

  get written(): Buffer {
    return this.bytes.subarray(0, this.at);
  }

  int8(value: number): this {
    this.at = this.#room(1).writeInt8(value, this.at);
    return this;
  }

  int16(value: number): this {
    this.at = this.#room(2).writeInt16BE(value, this.at);
    return this;
  }

  int32(value: number): this {
    this.at = this.#room(4).writeInt32BE(value, this.at);
    return this;
  }

  int64(value: number): this {
    return this.int32(Math.floor(value / TWO_32)).int32(value | 0);
  }

  varint(value: number): this {
    const bytes = this.#room(5);
    let rest = zigzag(value);
    for (; rest >= 0x80; rest >>>= 7) bytes[this.at++] = rest | 0x80;
    bytes[this.at++] = rest;
    return this;
  }

  string(text: string): this {
    const length = Buffer.byteLength(text);
    return this.int16(length).text(text, length);
  }

  /** `length` is that of its UTF-8. */
  text(text: string, length: number): this {
    const written = this.#room(length).write(text, this.at);
    this.at += written;
    return this;
  }

  raw(bytes: Buffer): this {
    this.#room(bytes.length).set(bytes, this.at);
    this.at += bytes.length;
    return this;
  }

  #room(length: number): Buffer {
    if (this.at + length > this.bytes.length) this.bytes = Buffer.concat([this.bytes], 2 * (this.at + length));
    return this.bytes;
  }
}

/** Throws a RangeError where the bytes end too soon. */
export class Reader {
  readonly bytes: Buffer;
  at = 0;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  int16(): number {
    return this.bytes.readInt16BE(this.skip(2));
  }

  int32(): number {
    return this.bytes.readInt32BE(this.skip(4));
  }

  /** Exact up to 2^53, which no offset or time reaches. */
  int64(): number {
    return this.int32() * TWO_32 + (this.int32() >>> 0);
  }

  varint(): number {
    let value = 0;
    for (let weight = 1; ; weight *= 0x80) {
      const byte = this.bytes[this.skip(1)] ?? 0;
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
    }
  }

  string(): string {
    return this.text(this.int16());
  }

  /** A negative length stands for null, which reads as empty. */
  text(length: number): string {
    return length < 0 ? '' : this.bytes.toString('utf8', this.skip(length), this.at);
  }

  raw(length: number): Buffer | null {
    return length < 0 ? null : this.bytes.subarray(this.skip(length), this.at);
  }

  /** Returns where the skipped bytes begin. */
  skip(length: number): number {
    if (!(length >= 0 && this.at + length <= this.bytes.length)) throw new RangeError('a reply is cut short.');
    this.at += length;
    return this.at - length;
  }
}

export function varintBytes(value: number): number {
  return Math.ceil((32 - Math.clz32(zigzag(value) | 1)) / 7);
}

function zigzag(value: number): number {
  return ((value << 1) ^ (value >> 31)) >>> 0;
}
