import { SamlError } from '@stile/saml';
import { expect, test } from 'vitest';
import { isWithinBudget, measure } from './budget.ts';
import { check } from './check.ts';
import { fuzz } from './run.ts';

const CASES = 40;

test('no reader throws a foreign error, or goes over its budget', { timeout: 600_000 }, async () => {
  const { verdicts, faults } = await fuzz({ seed: 1, first: 0, cases: CASES });
  expect(faults).toEqual([]);
  expect(verdicts.size).toBe(11);
  for (const [target, all] of verdicts) {
    expect(all, target).toHaveLength(CASES);
    expect(new Set(all.map(({ outcome }) => outcome)).size, target).toBeGreaterThan(1);
  }
  // Without this limit, these cases would go over the budget.
  expect(verdicts.get('signature').map(({ outcome }) => outcome)).toContain('xml-too-repetitive');
});

const bytes = Buffer.alloc(10_000, 'a');
const thrower = (error) => () => {
  throw error;
};

test.each([
  ['throws a foreign error', thrower(new RangeError('Invalid string length')), /RangeError/],
  ['allocates a copy of its input for each byte', () => bytes.forEach(() => void bytes.toString()), /bytes took/],
  ['returns something that is huge once stored', () => Array(bytes.length).fill(bytes.toString()), /bytes took/],
])('a reader that %s fails the check', async (_, read, fault) => {
  expect((await check({ bytes, read }, SamlError)).fault).toMatch(fault);
});

test('a reader that refuses with its own error passes', async () => {
  const verdict = await check({ bytes, read: thrower(new SamlError('xml-malformed', 'No.')) }, SamlError);
  expect(verdict).toMatchObject({ outcome: 'xml-malformed', fault: undefined });
});

test('time is judged against the baseline', async () => {
  const backtrack = async () => expect('a'.repeat(400)).not.toMatch(/a*a*b/);
  expect(isWithinBudget(await measure(backtrack, 400, 1e-6))).toBe(false);
  expect(isWithinBudget(await measure(backtrack, 400, 1e3))).toBe(true);
});
