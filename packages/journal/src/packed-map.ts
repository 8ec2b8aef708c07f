import { Slabs } from './slabs.ts';

/** A slot holds the lengths of its key and its value, and then both. */
const HEADER_BYTES = 8;
const FIRST_CAPACITY = 256;

/**
 * A map from text to bytes, outside the JavaScript heap. As objects, a million users take several times the memory,
 * and the garbage collector walks them all again and again. A key stays for good: an empty value stands for none.
 */
export class PackedMap {
  readonly #slabs = new Slabs();
  /** By entry, in the order in which the keys came. */
  #addresses = new Float64Array(FIRST_CAPACITY);
  /** Pairs of a key's hash and its entry plus one, by linear probing. At most half are in use. */
  #index = new Int32Array(4 * FIRST_CAPACITY);
  #size = 0;

  /** The number of keys. */
  get size(): number {
    return this.#size;
  }

  get bytes(): number {
    return this.#slabs.bytes + this.#addresses.byteLength + this.#index.byteLength;
  }

  /** The bytes are the map's own, and hold only until the next `set`. */
  get(key: string): Buffer | undefined {
    const entry = this.#entryAt(this.#find(key, hashOf(key)));
    return entry < 0 ? undefined : this.#valueOf(entry);
  }

  /** Text is stored as UTF-8. The earlier value is wiped. */
  set(key: string, value: string | Buffer): void {
    if (this.#size === this.#addresses.length) this.#grow();
    const hash = hashOf(key);
    const place = this.#find(key, hash);
    const known = this.#entryAt(place);
    if (known < 0 && value.length === 0) return;

    const address = this.#store(key, value);
    if (known >= 0) {
      this.#release(this.#addressOf(known));
      this.#addresses[known] = address;
    } else {
      this.#addresses[this.#size++] = address;
      this.#index[place] = hash;
      this.#index[place + 1] = this.#size;
    }
  }

  /** As with a Map, keys that are added meanwhile are reached too. */
  *entries(): Iterable<[key: string, value: Buffer]> {
    for (let entry = 0; entry < this.#size; entry++) {
      const value = this.#valueOf(entry);
      if (value) yield [this.#keyOf(entry), value];
    }
  }

  /** The place in the index that has this key, or else the free one where it belongs. */
  #find(key: string, hash: number): number {
    const mask = this.#index.length - 1;
    for (let place = (hash << 1) & mask; ; place = (place + 2) & mask) {
      const entry = this.#entryAt(place);
      if (entry < 0 || (this.#index[place] === hash && this.#keyOf(entry) === key)) return place;
    }
  }

  #entryAt(place: number): number {
    return (this.#index[place + 1] ?? 0) - 1;
  }

  #addressOf(entry: number): number {
    return this.#addresses[entry] ?? Number.NaN;
  }

  #keyOf(entry: number): string {
    const address = this.#addressOf(entry);
    const slab = this.#slabs.slabOf(address);
    const start = this.#slabs.startOf(address);
    return slab.toString('utf8', start + HEADER_BYTES, start + HEADER_BYTES + slab.readUInt32LE(start));
  }

  #valueOf(entry: number): Buffer | undefined {
    const address = this.#addressOf(entry);
    const slab = this.#slabs.slabOf(address);
    const start = this.#slabs.startOf(address);
    const from = start + HEADER_BYTES + slab.readUInt32LE(start);
    const length = slab.readUInt32LE(start + 4);
    return length === 0 ? undefined : slab.subarray(from, from + length);
  }

  #store(key: string, value: string | Buffer): number {
    const keyBytes = Buffer.byteLength(key);
    const valueBytes = Buffer.byteLength(value);
    const address = this.#slabs.take(HEADER_BYTES + keyBytes + valueBytes);
    const slab = this.#slabs.slabOf(address);
    const start = this.#slabs.startOf(address);
    slab.writeUInt32LE(keyBytes, start);
    slab.writeUInt32LE(valueBytes, start + 4);
    slab.write(key, start + HEADER_BYTES, keyBytes);
    if (typeof value === 'string') slab.write(value, start + HEADER_BYTES + keyBytes, valueBytes);
    else slab.set(value, start + HEADER_BYTES + keyBytes);
    return address;
  }

  #release(address: number): void {
    const slab = this.#slabs.slabOf(address);
    const start = this.#slabs.startOf(address);
    this.#slabs.giveBack(address, HEADER_BYTES + slab.readUInt32LE(start) + slab.readUInt32LE(start + 4));
  }

  #grow(): void {
    const addresses = new Float64Array(2 * this.#addresses.length);
    addresses.set(this.#addresses);
    const index = new Int32Array(2 * this.#index.length);
    const mask = index.length - 1;
    for (let old = 0; old < this.#index.length; old += 2) {
      const [hash, entry] = [this.#index[old] ?? 0, this.#entryAt(old)];
      if (entry < 0) continue;
      let place = (hash << 1) & mask;
      while (index[place + 1] !== 0) place = (place + 2) & mask;
      index[place] = hash;
      index[place + 1] = entry + 1;
    }
    this.#addresses = addresses;
    this.#index = index;
  }
}

/** FNV-1a, with its high bits folded in. The keys are keyed hashes or random, so no stranger can make them collide. */
export function hashOf(key: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193);
  return hash ^ (hash >>> 15);
}
