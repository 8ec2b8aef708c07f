import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compactLines, findFields, formatLine, parseLines } from './lines.ts';

test('no key or field, whatever its characters, reads or changes another', () => {
  const name = fc.string({ unit: fc.constantFrom('a', '\n', '\t', '"', '\\', 'é', '\ud800'), maxLength: 3 });
  const lines = fc.array(fc.tuple(name, name, fc.constantFrom('', '1', '["x"]')));
  const property = fc.property(lines, (all) => {
    const content = Buffer.from(all.map((line) => formatLine(...line)).join(''));
    for (const [key, field] of all) {
      const expected = all.findLast((line) => line[0] === key && line[1] === field)[2] || undefined;
      expect(findFields(content, key).get(field)).toBe(expected);
      expect(parseLines(compactLines(content)).get(key)?.get(field)).toBe(expected);
    }
  });
  fc.assert(property, { seed: 1 });
});
