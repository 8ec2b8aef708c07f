import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDuration, parseDuration } from './duration.ts';

test('a duration is read by its unit', () => {
  const written = ['0', '500ms', '30s', '30 s', '1.5m', '8h', '30d'];
  expect(written.map(parseDuration)).toEqual([0, 500, 30_000, 30_000, 90_000, 28_800_000, 2_592_000_000]);
});

test.each(['30', '', '-1s', '1M', '1,5h', '1e3s', '1h30m'])('%j is not a duration', (text) => {
  expect(parseDuration(text)).toBeUndefined();
});

test('a written duration reads back', () => {
  const property = fc.property(fc.nat(999_999), fc.constantFrom(1, 1000, 60_000, 3_600_000), (amount, unit) => {
    expect(parseDuration(formatDuration(amount * unit))).toBe(amount * unit);
  });
  fc.assert(property, { seed: 1 });
});
