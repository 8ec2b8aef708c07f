import { describe, expect, test } from 'vitest';
import { refuse } from './decision.ts';
import { MAX_ATTEMPTS } from './outcome-rules.ts';
import {
  asking,
  decideByDefault,
  loa,
  MFA,
  NOW,
  policyWith,
  proving,
  registered,
  revoked,
  selfAsserted,
  vetted,
  viewOf,
} from './testing.ts';
import { NOBODY } from './view.ts';

const policy = policyWith();
const vettedUser = viewOf(registered(), vetted());

test('level 1 needs no token and no view', () => {
  for (const user of [NOBODY, vettedUser, undefined]) {
    expect(decideByDefault(asking([loa(1)]), policy, user)).toMatchObject({
      kind: 'grant',
      level: 1,
      classRef: loa(1),
    });
  }
});

test('a higher level asks for a token, and then names the level reached', () => {
  expect(decideByDefault(asking([loa(1.5)]), policy, vettedUser)).toEqual({
    kind: 'step-up',
    level: 1.5,
    tokenIds: ['a'],
  });
  expect(decideByDefault(proving(asking([loa(1.5)])), policy, vettedUser)).toMatchObject({
    classRef: loa(2),
    tokenId: 'a',
  });
});

test.each([
  ['no token', NOBODY, 'no-token'],
  ['a token that is only registered', viewOf(registered()), 'no-token'],
  ['a revoked token', viewOf(registered(), vetted(), revoked()), 'no-token'],
  ['a self-asserted token', viewOf(registered(), selfAsserted()), 'token-too-weak'],
  ['a type that the policy does not know', viewOf(registered('a', 'constructor'), vetted()), 'token-too-weak'],
  ['a view that cannot be trusted', undefined, 'assurance-unavailable'],
])('with %s, even a right proof does not give level 2', (_name, user, reason) => {
  expect(decideByDefault(proving(asking([loa(2)])), policy, user)).toEqual(refuse(reason));
});

test('the proof of a weak token does not borrow the level of a strong one', () => {
  const user = viewOf(registered('a'), vetted('a'), registered('b'), selfAsserted('b'));
  expect(decideByDefault(proving(asking([loa(2)]), 'b'), policy, user)).toEqual({
    kind: 'step-up',
    level: 2,
    tokenIds: ['a'],
  });
});

test('a disabled token is of no use', () => {
  expect(decideByDefault({ ...proving(asking([loa(2)])), disabledTokens: ['a'] }, policy, vettedUser)).toEqual(
    refuse('token-disabled'),
  );
});

test('one login cannot try for ever', () => {
  const after = (attempt) =>
    decideByDefault({ ...asking([loa(2)]), proof: { tokenId: 'a', attempt, result: 'malformed' } }, policy, vettedUser);
  expect(after(MAX_ATTEMPTS - 1).kind).toBe('step-up');
  expect(after(MAX_ATTEMPTS)).toEqual(refuse('too-many-attempts'));
});

test.each([
  ['minimum', ['urn:unknown', loa(3), loa(1.5)], loa(2)],
  ['minimum', [MFA], MFA],
  ['exact', [loa(3), loa(1.5), loa(2)], loa(1.5)],
  ['better', [loa(1), loa(1.5)], loa(2)],
  ['maximum', [loa(3)], loa(2)],
  ['maximum', [loa(1.5)], loa(1.5)],
])('%s %j is answered with %s', (comparison, classes, classRef) => {
  expect(decideByDefault(proving(asking(classes, { comparison })), policy, vettedUser)).toMatchObject({
    kind: 'grant',
    classRef,
  });
});

test.each([
  [{ classes: ['urn:unknown'] }, {}, 'no-known-level'],
  [{ classes: [] }, {}, 'no-known-level'],
  [{ comparison: 'unknown' }, {}, 'no-known-level'],
  [{ comparison: 'better', classes: [loa(3)] }, {}, 'level-out-of-range'],
  [{ passive: true }, {}, 'prompt-needed'],
  [{ proxyCount: 0 }, {}, 'proxying-forbidden'],
  [{ sp: 'https://other.example.org' }, {}, 'unknown-service'],
  [{ forceAuthn: true }, { fresh: false }, 'stale-first-factor'],
  [{}, { subjectMatches: false }, 'other-subject'],
  [{}, { nameIdPolicyMet: false }, 'name-id-unavailable'],
  [{}, { mayReissue: false }, 'reissue-forbidden'],
])('%j with %j is refused as %s', (request, firstFactor, reason) => {
  expect(decideByDefault(asking([loa(2)], request, firstFactor), policy, vettedUser)).toEqual(refuse(reason));
});

describe('a remembered second factor', () => {
  const remembering = policyWith({ rememberSeconds: 60 });
  const since = (seconds, request = {}) => ({
    ...asking([loa(2)], request),
    remembered: { tokenId: 'a', instant: NOW - seconds * 1000 },
  });

  test('stands in for the prompt, and dates the login', () => {
    expect(decideByDefault(since(59), remembering, vettedUser)).toMatchObject({
      basis: 'remembered',
      authnInstant: NOW - 59_000,
    });
  });

  test.each([
    ['its age', since(60), remembering],
    ['ForceAuthn', since(1, { forceAuthn: true }), remembering],
    ['an SP that has not turned it on', since(0), policy],
    [
      'the institution',
      since(30),
      policyWith({ rememberSeconds: 60 }, { institutions: { 'example.org': { rememberSeconds: 10 } } }),
    ],
  ])('yields to %s', (_name, inputs, rules) => {
    expect(decideByDefault(inputs, rules, vettedUser).kind).toBe('step-up');
  });
});

test('only the last two authorities of a chain can earn credit', () => {
  const crediting = policyWith({}, { upstreamCredit: [{ classRef: MFA, level: 2, authorities: ['trusted'] }] });
  const via = (...authorities) =>
    decideByDefault(asking([loa(2)], {}, { classRef: MFA, authorities }), crediting, NOBODY);
  expect(via('trusted', 'hub')).toMatchObject({ basis: 'upstream', level: 2 });
  expect(via('trusted', 'stranger', 'hub')).toEqual(refuse('no-token'));
});
