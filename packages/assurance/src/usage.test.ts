import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isDisabled, throttledUntil, UNUSED, weigh } from './usage.ts';

const WRONG = { result: 'wrong' };
const matched = (counter) => ({ result: 'matched', counter });

function afterFailures(failures) {
  let usage = UNUSED;
  for (let n = 0; n < failures; n++) usage = weigh(usage, `s${n}`, WRONG, throttledUntil(usage)).usage;
  return usage;
}

test.each([
  [4, 0],
  [5, 30],
  [6, 60],
  [11, 1920],
  [12, 3600],
  [99, 3600],
])('after %d failures the wait is %d s', (failures, seconds) => {
  const usage = afterFailures(failures);
  expect(throttledUntil(usage) - usage.lastFailureAt).toBe(seconds * 1000);
});

test('during a wait not even a right code is looked at, and after it one clears the count', () => {
  const usage = afterFailures(5);
  expect(weigh(usage, 'x', matched(1), throttledUntil(usage) - 1)).toEqual({ result: 'throttled', usage });
  expect(weigh(usage, 'x', matched(1), throttledUntil(usage))).toMatchObject({
    result: 'accepted',
    usage: { failures: 0 },
  });
});

test('the hundredth failure disables the token', () => {
  expect(isDisabled(afterFailures(99))).toBe(false);
  expect(weigh(afterFailures(100), 'x', matched(1), Number.MAX_SAFE_INTEGER).result).toBe('unusable');
});

test.each([
  [WRONG, 'wrong'],
  [matched(7), 'accepted'],
])('a redelivery of %j counts once, with the same result', (verdict, result) => {
  const { usage } = weigh(UNUSED, 'x', verdict, 0);
  expect(weigh(usage, 'x', verdict, 1)).toEqual({ result, usage });
});

test.each([
  ['a wrong proof', WRONG, 1],
  ['no proof', { result: 'malformed' }, 1],
  ['a guess at another code', matched(8), 1],
  ['the same proof much later', matched(7), 120_001],
])('the id of an accepted submission does not carry %s', (_name, verdict, now) => {
  const { usage } = weigh(UNUSED, 'x', matched(7), 0);
  expect(weigh(usage, 'x', verdict, now)).toEqual({ result: 'replayed', usage });
});

test('no code is accepted twice, nor one older than an accepted one', () => {
  const verdicts = fc.array(fc.oneof(fc.constant(WRONG), fc.nat(5).map(matched)), { maxLength: 30 });
  const property = fc.property(verdicts, (list) => {
    let usage = UNUSED;
    const accepted = list.flatMap((verdict, n) => {
      const weighed = weigh(usage, `s${n}`, verdict, throttledUntil(usage));
      usage = weighed.usage;
      return weighed.result === 'accepted' ? [verdict.counter] : [];
    });
    expect(accepted).toEqual([...new Set(accepted)].sort());
    expect(accepted.length > 0).toBe(list.some(({ result }) => result === 'matched'));
  });
  fc.assert(property, { seed: 2026 });
});
