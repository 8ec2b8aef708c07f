import { randomFillSync } from 'node:crypto';

const pool = Buffer.alloc(4096);
let taken = pool.length;

/** Like `randomBytes` for small counts. It draws from a pool, because each call to `randomBytes` has a high fixed cost. */
export function pooledRandomBytes(count: number): Buffer {
  if (count > pool.length) throw new RangeError(`${count} random bytes are not few.`);
  if (taken + count > pool.length) {
    randomFillSync(pool);
    taken = 0;
  }
  taken += count;
  return Buffer.from(pool.subarray(taken - count, taken));
}
