const FIRST_BYTES = 64 * 1024;
/** Before each line: the place of its bucket's previous line, and its length. */
const HEADER_BYTES = 8;
const NONE = -1;

/** The lines that are not saved yet, by bucket. They are bytes, since a rebuild's strings would swell the heap. */
export class WriteBuffer {
  #bytes = Buffer.allocUnsafeSlow(FIRST_BYTES);
  #size = 0;
  #lines = 0;
  readonly #last: Int32Array;
  readonly #lengths: Int32Array;

  constructor(buckets: number) {
    this.#last = new Int32Array(buckets).fill(NONE);
    this.#lengths = new Int32Array(buckets);
  }

  get size(): number {
    return this.#size;
  }

  get lines(): number {
    return this.#lines;
  }

  has(bucket: number): boolean {
    return this.#last[bucket] !== NONE;
  }

  add(bucket: number, line: string): void {
    const at = this.#size;
    this.#reserve(at + HEADER_BYTES + 3 * line.length);
    const length = this.#bytes.write(line, at + HEADER_BYTES);
    this.#bytes.writeInt32LE(this.#last[bucket] ?? NONE, at);
    this.#bytes.writeInt32LE(length, at + 4);
    this.#last[bucket] = at;
    this.#lengths[bucket] = (this.#lengths[bucket] ?? 0) + length;
    this.#size = at + HEADER_BYTES + length;
    this.#lines++;
  }

  /** A bucket's lines in their order, after `room` bytes that the caller fills. The next call overwrites them. */
  read(bucket: number, room = 0): Buffer {
    // They are gathered behind the last line, since a copy within one buffer allocates nothing.
    let end = this.#size + room + (this.#lengths[bucket] ?? 0);
    this.#reserve(end);
    const content = this.#bytes.subarray(this.#size, end);
    for (let at = this.#last[bucket] ?? NONE; at !== NONE; at = this.#bytes.readInt32LE(at)) {
      const length = this.#bytes.readInt32LE(at + 4);
      end -= length;
      this.#bytes.copyWithin(end, at + HEADER_BYTES, at + HEADER_BYTES + length);
    }
    return content;
  }

  clear(): void {
    // The room that a rebuild needed is given back once the writes are small.
    if (this.#size < FIRST_BYTES && this.#bytes.length > FIRST_BYTES) this.#bytes = Buffer.allocUnsafeSlow(FIRST_BYTES);
    this.#size = 0;
    this.#lines = 0;
    this.#last.fill(NONE);
    this.#lengths.fill(0);
  }

  #reserve(bytes: number): void {
    if (bytes <= this.#bytes.length) return;
    const larger = Buffer.allocUnsafeSlow(4 * bytes);
    this.#bytes.copy(larger, 0, 0, this.#size);
    this.#bytes = larger;
  }
}
