import fc from 'fast-check';
import { expect, test } from 'vitest';
import { EventFilter, lastEvents } from './tail.ts';
import { Chronicle, GRADES, NOOR, tenLogins, VERA, WIKI } from './testing/past.ts';

test('a filter lets each event of its logins through once, in whatever order the topics come', () => {
  const past = new Chronicle();
  const wanted = past.login(VERA, GRADES);
  const all = [...wanted, ...wanted, ...past.login(NOOR, GRADES), ...past.login(VERA, WIKI)];
  fc.assert(
    fc.property(fc.shuffledSubarray(all, { minLength: all.length }), (events) => {
      const eventFilter = new EventFilter({ sps: [GRADES], institutions: ['north.example'] });
      const ids = (some) => some.map(({ id }) => id).sort();
      expect(ids(events.flatMap((event) => eventFilter.pass(event)))).toEqual(ids(wanted));
    }),
    { seed: 5 },
  );
});

test('the tail of what does not grow is its last events', async () => {
  const past = tenLogins();
  expect(await lastEvents(past.source, {}, 3)).toEqual(past.events.slice(-3));
});
