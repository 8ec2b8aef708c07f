import { expect, test } from 'vitest';
import { pseudonymise } from './pseudonyms.ts';
import { Sealer } from './sealing.ts';

const sealer = new Sealer(Buffer.alloc(32, 1));
const value = { name: 'Zoë\u2028"', list: [1, null] };

test('a value opens only with its key, in its context', () => {
  const sealed = sealer.seal('here', value);
  expect(sealer.open('here', sealed)).toEqual(value);
  expect(sealer.open('there', sealed)).toBeUndefined();
  expect(new Sealer(Buffer.alloc(32, 2)).open('here', sealed)).toBeUndefined();
  expect(sealed.equals(sealer.seal('here', value))).toBe(false);
});

test('no changed or shortened value opens', () => {
  const sealed = sealer.seal('here', value);
  for (let at = 0; at < sealed.length; at++) {
    const changed = Buffer.from(sealed);
    changed[at] ^= 1;
    expect(sealer.open('here', changed)).toBeUndefined();
    expect(sealer.open('here', sealed.subarray(0, at))).toBeUndefined();
  }
});

// Stored tokens depend on both of these for ever.
test('the stored formats stay as they are', () => {
  expect(pseudonymise('user@example.org', sealer)).toBe('20c412dbe00adb26493cc7f9e4f9b685');
  expect(sealer.openText('here', 'AUzQQL_6T4xol82BxzGOxVHhLWF3exMhMllq2RUw48KPQ_tw_tiN-eRpsdaGMw')).toEqual({
    secret: 'kept',
  });
});
