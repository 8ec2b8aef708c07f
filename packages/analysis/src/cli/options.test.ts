import { expect, test } from 'vitest';
import { parseLoginFilter, parseTime } from './options.ts';

const NOW = Date.parse('2030-02-08T12:00:00Z');

test.each([
  ['--since', '7d', '2030-02-01T12:00:00Z'],
  ['--since', '90M', '2030-02-08T10:30:00Z'],
  ['--since', '2030-01-31', '2030-01-31T00:00:00Z'],
  ['--until', '2030-01-31', '2030-02-01T00:00:00Z'],
  ['--at', '2030-01-31', '2030-01-31T23:59:59.999Z'],
  ['--until', '2030-01-31 09:30', '2030-01-31T09:30:00Z'],
  ['--at', '2030-01-31T09:30:00+01:00', '2030-01-31T08:30:00Z'],
  ['--at', 'now', '2030-02-08T12:00:00Z'],
])('%s %s', (option, text, time) => {
  expect(parseTime(option, text, NOW)).toBe(Date.parse(time));
});

test.each(['7', 'yesterday', '2030-02-30', '31-01-2030', ''])('%j is no time', (text) => {
  expect(() => parseTime('--since', text, NOW)).toThrow(/--since .* is not a time\. Write it like/);
});

test('a window must not be empty, and an institution has no letter case', () => {
  expect(() => parseLoginFilter({ since: '1d', until: '7d' }, NOW)).toThrow(/not before/);
  expect(parseLoginFilter({ institution: ['Example.ORG'] }, NOW).institutions).toEqual(['example.org']);
});
