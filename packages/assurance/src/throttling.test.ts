import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isDisabled, recordAttempt, throttledUntil } from './throttling.ts';
import { applyTokenEvents, UNUSED } from './usage.ts';

const WRONG = { result: 'wrong' };
const matched = (counter) => ({ result: 'matched', counter });

function afterFailures(failures) {
  let usage = UNUSED;
  for (let n = 0; n < failures; n++) usage = recordAttempt(usage, `s${n}`, WRONG, throttledUntil(usage)).usage;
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
  expect(recordAttempt(usage, 'x', matched(1), throttledUntil(usage) - 1)).toEqual({ result: 'throttled', usage });
  expect(recordAttempt(usage, 'x', matched(1), throttledUntil(usage))).toMatchObject({
    result: 'accepted',
    usage: { failures: 0 },
  });
});

test('the hundredth failure disables the token', () => {
  expect(isDisabled(afterFailures(99))).toBe(false);
  expect(recordAttempt(afterFailures(100), 'x', matched(1), Number.MAX_SAFE_INTEGER).result).toBe('unusable');
});

test.each([
  [WRONG, 'wrong'],
  [matched(7), 'accepted'],
])('a redelivery of %j counts once, with the same result', (verdict, result) => {
  const { usage } = recordAttempt(UNUSED, 'x', verdict, 0);
  expect(recordAttempt(usage, 'x', verdict, 1)).toEqual({ result, usage });
});

test.each([
  ['a wrong proof', WRONG, 1],
  ['no proof', { result: 'malformed' }, 1],
  ['a guess at another code', matched(8), 1],
  ['the same proof much later', matched(7), 120_001],
])('the id of an accepted submission does not carry %s', (_name, verdict, now) => {
  const { usage } = recordAttempt(UNUSED, 'x', matched(7), 0);
  expect(recordAttempt(usage, 'x', verdict, now)).toEqual({ result: 'replayed', usage });
});

test('no code is accepted twice, nor one older than an accepted one', () => {
  const verdicts = fc.array(fc.oneof(fc.constant(WRONG), fc.nat(5).map(matched)), { maxLength: 30 });
  const property = fc.property(verdicts, (list) => {
    let usage = UNUSED;
    const accepted = list.flatMap((verdict, n) => {
      const weighed = recordAttempt(usage, `s${n}`, verdict, throttledUntil(usage));
      usage = weighed.usage;
      return weighed.result === 'accepted' ? [verdict.counter] : [];
    });
    expect(accepted).toEqual([...new Set(accepted)].sort());
    expect(accepted.length > 0).toBe(list.some(({ result }) => result === 'matched'));
  });
  fc.assert(property, { seed: 2026 });
});

test('however the clock jumps and however often a token is unlocked, no code is accepted twice', () => {
  const actions = fc.array(fc.oneof(fc.constant('unlock'), fc.nat(40)), { maxLength: 80, size: 'max' });
  const property = fc.property(actions, (list) => {
    let [usage, unlocks] = [UNUSED, 0];
    const accepted = list.filter((action, n) => {
      if (action === 'unlock') return ++unlocks < 0;
      const weighed = recordAttempt(
        applyTokenEvents({ unlocks }, usage, { countsTime: true }),
        `s${n}`,
        matched(action),
        0,
      );
      usage = weighed.usage;
      return weighed.result === 'accepted';
    });
    expect(accepted).toEqual([...new Set(accepted)]);
    expect(usage.gaps?.length ?? 0).toBeLessThanOrEqual(6);
  });
  fc.assert(property, { seed: 2026, numRuns: 300 });
});

test('an unlock mends a token after any past, and any number of logins in the hours of a clock that was a day ahead', () => {
  const pauses = (most) => fc.array(fc.integer({ min: 1, max: most }), { maxLength: 40, size: 'max' });
  const property = fc.property(pauses(20_000), pauses(20), (before, ahead) => {
    let [usage, step] = [UNUSED, 50_000_000];
    const use = (at, unlocks = 0) =>
      recordAttempt(applyTokenEvents({ unlocks }, usage, { countsTime: true }), `s${at}`, matched(at), 0);
    for (const pause of [...before, 2880, ...ahead]) {
      step += pause;
      usage = use(step).usage;
    }
    expect([use(step - 2879).result, use(step - 2879, 1).result]).toEqual(['replayed', 'accepted']);
  });
  fc.assert(property, { seed: 2026 });
});
