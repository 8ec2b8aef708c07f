import fc from 'fast-check';
import { expect, test } from 'vitest';
import { matchesPattern } from './filter.ts';

test.each([
  ['https://a.example.org/sp', 'https://a.example.org/sp', true],
  ['https://a.example.org/sp', 'https://a.example.org', false],
  ['https://a.b.example.org/x/y', 'https://*.example.org/*', true],
  ['https://a.example.org/sp', 'https://*', true],
  ['https://a.example.org/sp', '*example.org*', true],
  ['https://a.example.org/sp', '*://*.example.org/sp', true],
  ['urn:example:sp', 'urn:example:*', true],
  ['https://aXexample.org/sp', 'https://a.example.org/*', false],
  ['https://other.net/.example.org/sp', 'https://*.example.org/*', false],
  ['https://other.net?.example.org/sp', 'https://*.example.org/*', false],
  ['https://other.net/a.example.org', 'https://*.example.org', false],
  ['https://a.example.org.other.net/sp', 'https://*.example.org/*', false],
])('%s against %s is %s', (entityId, pattern, expected) => {
  expect(matchesPattern(entityId, pattern)).toBe(expected);
});

test('outside a host, a star means what .* does', () => {
  const text = (letters: string) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 6 });
  fc.assert(
    fc.property(text('ab/'), text('ab/**'), (entityId, pattern) => {
      expect(matchesPattern(entityId, pattern)).toBe(new RegExp(`^${pattern.replaceAll('*', '.*')}$`).test(entityId));
    }),
    { seed: 20_265, numRuns: 2000 },
  );
});
