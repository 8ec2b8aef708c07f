import { expect, test } from 'vitest';
import { pooledRandomBytes } from './random.ts';

test('no bytes are given twice, or change afterwards, however often the pool is refilled', () => {
  const drawn = Array.from({ length: 5000 }, (_, index) => {
    const bytes = pooledRandomBytes(12 + (index % 13));
    return { bytes, hex: bytes.toString('hex'), length: 12 + (index % 13) };
  });
  expect(drawn.filter(({ bytes, hex, length }) => bytes.toString('hex') !== hex || bytes.length !== length)).toEqual(
    [],
  );
  const windows = drawn.flatMap(({ hex }) => [hex.slice(0, 16), hex.slice(-16)]);
  expect(new Set(windows).size).toBe(windows.length);
});

test('more than the pool holds is refused, not cut short', () => {
  expect(() => pooledRandomBytes(4097)).toThrow(RangeError);
});
