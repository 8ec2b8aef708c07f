import { randomFillSync } from 'node:crypto';

const pool = Buffer.alloc(4096);
let taken = pool.length;

/** A few random bytes, as `randomBytes` gives. They are drawn in bulk, since a call to it costs more than its bytes. */
export function fewRandomBytes(count: number): Buffer {
  if (count > pool.length) throw new RangeError(`${count} random bytes are not few.`);
  if (taken + count > pool.length) {
    randomFillSync(pool);
    taken = 0;
  }
  taken += count;
  return Buffer.from(pool.subarray(taken - count, taken));
}
