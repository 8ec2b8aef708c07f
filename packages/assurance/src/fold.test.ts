import fc from 'fast-check';
import { expect, test } from 'vitest';
import { registered, revoked, selfAsserted, vetted, viewOf } from './testing.ts';
import { evolve, evolveAll, liveTokens, NOBODY } from './view.ts';

const at = (fact, id, version, follows) => ({ ...fact, id, version, follows, time: 0 });

test("the first event at a version wins, and a loser's later events lose with it", () => {
  const user = evolve(viewOf(registered()), at(revoked(), 'winner', 2, 'e0'));
  expect(evolve(user, at(registered('b'), 'loser', 2, 'e0'))).toBe(user);
  expect(evolve(user, at(registered('c'), 'next', 3, 'loser'))).toBe(user);
  expect(evolve(user, at(registered('c'), 'next', 3, 'winner')).version).toBe(3);
});

test('a redelivered event changes nothing', () => {
  const user = viewOf(registered(), vetted());
  expect(evolve(user, at(vetted(), 'e1', 2, 'e0'))).toBe(user);
});

test('nothing brings a revoked token back', () => {
  expect(liveTokens(viewOf(registered(), revoked(), registered(), selfAsserted(), vetted()))).toEqual([]);
});

test('evolveAll gives what evolve gives, event by event', () => {
  const id = fc.constantFrom('a', 'b', 'c');
  const fact = fc.oneof(
    ...[registered, vetted, selfAsserted, revoked].map((make) => id.map((each) => make(each))),
    id.map((tokenId) => ({ type: 'StreamReset', tokenIds: [tokenId] })),
    fc.constantFrom({ type: 'SubjectForgotten' }, { type: 'RoleGranted', institution: '*', role: 'ra' }),
  );
  const property = fc.property(fc.array(fact, { maxLength: 20, size: 'max' }), (facts) => {
    const events = facts.map((each, index) => at(each, `e${index}`, index + 1, index === 0 ? null : `e${index - 1}`));
    expect(evolveAll(events)).toEqual(events.reduce(evolve, NOBODY));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
