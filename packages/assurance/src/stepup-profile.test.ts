import { expect, test } from 'vitest';
import { decide, precheckRequest } from './decide.ts';
import { refuse } from './decision.ts';
import { REGISTRY_SP } from './registry-sp.ts';
import { memorySeconds } from './remembering.ts';
import { asking, loa, MFA, NOW, policyWith, proving, registered, revoked, vetted, viewOf } from './testing.ts';

const STEPUP = { profile: 'stepup' };
const policy = policyWith({}, STEPUP);
const holder = viewOf(registered(), vetted());

test.each(['minimum', 'exact', 'better', 'maximum'])('Comparison %s is a minimum', (comparison) => {
  expect(decide(proving(asking([loa(1.5)], { comparison })), policy, holder)).toMatchObject({ classRef: loa(2) });
  expect(decide(asking([loa(3)], { comparison }), policy, holder)).toEqual(refuse('token-too-weak'));
});

test('the first class that names a level decides', () => {
  expect(decide(asking([loa(3), loa(1)]), policy, holder)).toEqual(refuse('token-too-weak'));
  expect(decide(asking(['urn:other', loa(2), loa(1)]), policy, holder)).toMatchObject({ kind: 'step-up', level: 2 });
});

test("an alias is refused on sight, unless the SP has Stile's profile or is the registry", () => {
  const { request } = asking([MFA]);
  expect(precheckRequest(request, policy)).toBe('no-known-level');
  expect(precheckRequest(request, policyWith(STEPUP))).toBe('no-known-level');
  expect(precheckRequest(request, policyWith({ profile: 'stile' }, STEPUP))).toBeUndefined();
  expect(precheckRequest({ ...request, sp: REGISTRY_SP.entityId }, policy)).toBeUndefined();
});

test('with tokens at two institutions the stricter holds, and a revoked token names none', () => {
  const strict = policyWith({ institutions: { 'b.example': 3 } }, STEPUP);
  const both = [registered(), vetted(), registered('b', 'totp', 'b.example'), vetted('b')];
  expect(decide(asking(null), strict, viewOf(...both))).toEqual(refuse('token-too-weak'));
  expect(decide(asking(null), strict, viewOf(...both, revoked('b')))).toMatchObject({ kind: 'grant', level: 1 });
  expect(decide(asking(null), strict, undefined)).toEqual(refuse('assurance-unavailable'));
});

const recalling = { ...asking([loa(2)]), remembered: { tokenId: 'a', instant: NOW - 5000 } };

test("AuthnInstant is the IdP's, also with an older remembered token", () => {
  const remembering = policyWith({ rememberSeconds: 60 }, STEPUP);
  expect(decide(recalling, remembering, holder)).toMatchObject({ basis: 'remembered', authnInstant: NOW - 1000 });
});

test.each([
  [undefined, 60, 'grant'],
  ['set', 60, 'step-up'],
  ['use', 0, 'grant'],
])('with rememberOnly %s a token is left for %i s, and a remembered one gives a %s', (rememberOnly, seconds, kind) => {
  const rules = policyWith({ rememberSeconds: 60, rememberOnly });
  expect(memorySeconds('set', recalling, holder.tokens[0], rules)).toBe(seconds);
  expect(decide(recalling, rules, holder).kind).toBe(kind);
});

test('a token of an institution that is not allowed gives nothing, proven or remembered, and level 1 stays', () => {
  const closed = policyWith({ rememberSeconds: 60 }, { allowedInstitutions: ['b.example'] });
  expect(decide(proving(recalling), closed, holder)).toEqual(refuse('institution-not-allowed'));
  expect(decide(asking(null), closed, holder)).toMatchObject({ kind: 'grant', level: 1 });
});
