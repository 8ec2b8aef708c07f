import { decide, precheckRequest, REGISTRY_SP, refuse, trustedBrowserSeconds } from '@stile/assurance';
import { expect, test } from 'vitest';
import {
  asking,
  loa,
  MFA,
  NOW,
  policyWith,
  proving,
  registered,
  revoked,
  SP,
  vetted,
  viewOf,
} from '../../assurance/src/testing.ts';
import { resolveServiceOptions } from './profile.ts';

const STEPUP = { profile: 'stepup' };
const policy = policyWith({}, STEPUP);
const vettedUser = viewOf(registered(), vetted());

const decideUnder = (inputs, rules, user) =>
  decide(inputs, rules, user, resolveServiceOptions(inputs.request.sp, rules));
const precheck = (request, rules) => precheckRequest(request, rules, resolveServiceOptions(request.sp, rules));

test.each(['minimum', 'exact', 'better', 'maximum'])('Comparison %s is a minimum', (comparison) => {
  expect(decideUnder(proving(asking([loa(1.5)], { comparison })), policy, vettedUser)).toMatchObject({
    classRef: loa(2),
  });
  expect(decideUnder(asking([loa(3)], { comparison }), policy, vettedUser)).toEqual(refuse('token-too-weak'));
});

test('the first class that names a level decides', () => {
  expect(decideUnder(asking([loa(3), loa(1)]), policy, vettedUser)).toEqual(refuse('token-too-weak'));
  expect(decideUnder(asking(['urn:other', loa(2), loa(1)]), policy, vettedUser)).toMatchObject({
    kind: 'step-up',
    level: 2,
  });
});

test("an alias is refused before the IdP, unless the SP has Stile's profile or is the registry", () => {
  const { request } = asking([MFA]);
  expect(precheck(request, policy)).toBe('no-known-level');
  expect(precheck(request, policyWith(STEPUP))).toBe('no-known-level');
  expect(precheck(request, policyWith({ profile: 'stile' }, STEPUP))).toBeUndefined();
  expect(precheck({ ...request, sp: REGISTRY_SP.entityId }, policy)).toBeUndefined();
});

test('with tokens at two institutions the stricter holds, and a revoked token names none', () => {
  const strict = policyWith({ institutions: { 'b.example': 3 } }, STEPUP);
  const both = [registered(), vetted(), registered('b', 'totp', 'b.example'), vetted('b')];
  expect(decideUnder(asking(null), strict, viewOf(...both))).toEqual(refuse('token-too-weak'));
  expect(decideUnder(asking(null), strict, viewOf(...both, revoked('b')))).toMatchObject({ kind: 'grant', level: 1 });
  expect(decideUnder(asking(null), strict, undefined)).toEqual(refuse('assurance-unavailable'));
});

const inTrustedBrowser = { ...asking([loa(2)]), remembered: { tokenId: 'a', instant: NOW - 5000 } };

test("AuthnInstant is the IdP's, also with an older remembered token", () => {
  const remembering = policyWith({ rememberSeconds: 60 }, STEPUP);
  expect(decideUnder(inTrustedBrowser, remembering, vettedUser)).toMatchObject({
    basis: 'remembered',
    authnInstant: NOW - 1000,
  });
});

test.each([
  [undefined, 60, 'grant'],
  ['set', 60, 'step-up'],
  ['use', 0, 'grant'],
])('with rememberOnly %s a token is left for %i s, and a remembered one gives a %s', (rememberOnly, seconds, kind) => {
  const rules = policyWith({ rememberSeconds: 60, rememberOnly });
  expect(
    trustedBrowserSeconds('set', inTrustedBrowser, vettedUser.tokens[0], rules, resolveServiceOptions(SP, rules)),
  ).toBe(seconds);
  expect(decideUnder(inTrustedBrowser, rules, vettedUser).kind).toBe(kind);
});

test('a token of an institution that is not allowed gives nothing, proven or remembered, and level 1 stays', () => {
  const closed = policyWith({ rememberSeconds: 60 }, { allowedInstitutions: ['b.example'] });
  expect(decideUnder(proving(inTrustedBrowser), closed, vettedUser)).toEqual(refuse('institution-not-allowed'));
  expect(decideUnder(asking(null), closed, vettedUser)).toMatchObject({ kind: 'grant', level: 1 });
});
