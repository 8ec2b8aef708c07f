import { expect, test } from 'vitest';
import { dueAt } from './federation-refresh-schedule.ts';

const MINUTE = 60_000;
const NOW = Date.parse('2030-01-31T12:00:00Z');
const federation = (refresh: number, validFor = 10_000) => ({
  refreshSeconds: refresh * 60,
  edition: { validUntil: NOW + validFor * MINUTE },
});

test.each([
  ['after its interval', federation(240), false, 240],
  ['soon after a failure', federation(240), true, 5],
  ['no later for having failed', federation(1), true, 1],
  ['half-way to its expiry, if that is sooner', federation(240, 60), false, 30],
  ['at a steady pace once it has expired', federation(240, -1), false, 5],
])('an aggregate is fetched again %s', (_, settings, failed, minutes) => {
  expect(dueAt(settings, { time: NOW, failed })).toBe(NOW + minutes * MINUTE);
});

test('a new process fetches at once, unless refreshing is off', () => {
  expect(dueAt(federation(240), undefined)).toBe(0);
  expect(dueAt(federation(0), undefined)).toBe(Number.POSITIVE_INFINITY);
});
