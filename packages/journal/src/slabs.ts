const SLAB_BYTES = 1024 * 1024;
/** Slots are sized in steps up to here, and in powers of two beyond. */
const FINE_BYTES = 1024;
const STEP_BYTES = 8;

/** Hands out room in a few large buffers. A slot that is given back is wiped, and serves the next value of its size. */
export class Slabs {
  readonly #slabs: Buffer[] = [];
  readonly #free = new Map<number, number[]>();
  #used = 0;

  /** All that was ever taken from the system. */
  get bytes(): number {
    return this.#slabs.reduce((sum, slab) => sum + slab.length, 0);
  }

  /** Returns the slot's address. */
  take(length: number): number {
    const size = slotSize(length);
    const reused = this.#free.get(size)?.pop();
    if (reused !== undefined) return reused;
    // A slot that is larger than a slab gets a buffer to itself.
    if (this.#slabs.length === 0 || this.#used + size > SLAB_BYTES) {
      this.#slabs.push(Buffer.alloc(Math.max(size, SLAB_BYTES)));
      this.#used = 0;
    }
    const address = (this.#slabs.length - 1) * SLAB_BYTES + this.#used;
    this.#used += size;
    return address;
  }

  giveBack(address: number, length: number): void {
    const size = slotSize(length);
    const start = this.startOf(address);
    this.slabOf(address).fill(0, start, start + size);
    const free = this.#free.get(size);
    if (free) free.push(address);
    else this.#free.set(size, [address]);
  }

  slabOf(address: number): Buffer {
    const slab = this.#slabs[Math.floor(address / SLAB_BYTES)];
    if (slab === undefined) throw new RangeError('No slot has this address.');
    return slab;
  }

  startOf(address: number): number {
    return address % SLAB_BYTES;
  }
}

function slotSize(length: number): number {
  return length <= FINE_BYTES ? Math.ceil(length / STEP_BYTES) * STEP_BYTES : 2 ** Math.ceil(Math.log2(length));
}
