import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decide } from './decide.ts';
import { refuse } from './decision.ts';
import { DEFAULT_DECISION_OPTIONS } from './options.ts';
import { matchesPattern } from './pattern.ts';
import { FALLBACK_TOKEN } from './policy.ts';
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

const sfo = (level) => `http://surfconext.nl/assurance/sfo-level${level}`;
const ENGINE = { secondFactorOnly: { subjects: ['*'] } };
const policy = policyWith(ENGINE);
const vettedUser = viewOf(registered(), vetted());
const suspended = { type: 'TokenSuspended', tokenId: 'a' };

function naming(classes, { fallbackInstitution = null, ...request } = {}, firstFactor = {}) {
  return asking(
    classes,
    { secondFactorOnly: { fallbackInstitution }, ...request },
    { institution: null, ...firstFactor },
  );
}

test("a grant names the alias of the token's level, and the moment of the proof", () => {
  expect(decideByDefault(proving(naming([sfo(1.5)])), policy, vettedUser)).toEqual({
    kind: 'grant',
    level: 2,
    classRef: sfo(2),
    basis: 'token',
    tokenId: 'a',
    authnInstant: NOW,
  });
});

test("a policy's own aliases replace the default ones, and a level without one is named by the next below", () => {
  const own = policyWith(ENGINE, { secondFactorOnly: { aliases: [{ name: 'urn:two', level: 2 }] } });
  const key = viewOf(registered('a', 'yubikey'), vetted());
  expect(decideByDefault(proving(naming(['urn:two'])), own, key)).toMatchObject({ level: 3, classRef: 'urn:two' });
  expect(decideByDefault(naming([sfo(2)]), own, key)).toEqual(refuse('no-known-level'));
});

test.each([[null], [[]], [[loa(1)]], [[loa(2)]], [[MFA]]])('%j is no alias', (classes) => {
  expect(decideByDefault(proving(naming(classes)), policy, vettedUser)).toEqual(refuse('no-known-level'));
});

test('each route is closed to the SPs and the classes of the other', () => {
  expect(decideByDefault(proving(asking([loa(2)])), policy, vettedUser)).toEqual(refuse('unknown-service'));
  expect(decideByDefault(proving(naming([sfo(2)])), policyWith(), vettedUser)).toEqual(refuse('unknown-service'));
  expect(decideByDefault(proving(asking([sfo(2)])), policyWith(), vettedUser)).toEqual(refuse('no-known-level'));
});

test('a user outside the patterns is refused without a look at their tokens', () => {
  expect(decideByDefault(naming([sfo(2)], {}, { subjectMatches: false }), policy, undefined)).toEqual(
    refuse('subject-not-allowed'),
  );
  expect(decideByDefault({ ...naming([sfo(2)]), firstFactor: null }, policy, undefined)).toEqual(refuse('no-subject'));
});

test("the token's institution sets the floor", () => {
  const strict = policyWith({ ...ENGINE, institutions: { 'example.org': 3 } });
  expect(decideByDefault(naming([sfo(2)]), strict, vettedUser)).toEqual(refuse('token-too-weak'));
});

test("the token's institution says for how long it is remembered", () => {
  const inputs = { ...naming([sfo(2)]), remembered: { tokenId: 'a', instant: NOW - 5000 } };
  const under = (institutions) =>
    decideByDefault(inputs, policyWith({ ...ENGINE, rememberSeconds: 60 }, { institutions }), vettedUser);
  expect(under({ '*': { rememberSeconds: 0 }, 'example.org': { rememberSeconds: 60 } })).toMatchObject({
    basis: 'remembered',
    authnInstant: NOW - 5000,
  });
  expect(under({ 'example.org': { rememberSeconds: 0 } }).kind).toBe('step-up');
});

const FALLBACK = {
  secondFactorOnly: {
    aliases: [1.5, 2, 3].map((level) => ({ level, name: sfo(level) })),
    fallback: { provider: 'azure', subjectAttribute: 'mail', institutionAttribute: 'home' },
  },
  tokenProviders: { azure: {} },
  institutions: { 'example.org': { fallback: true }, 'off.example': {} },
};

describe('the fallback', () => {
  const asked = naming([sfo(1.5)], { fallbackInstitution: 'example.org' });
  const open = policyWith(ENGINE, FALLBACK);

  test.each([
    ['an unknown user', NOBODY],
    ['a user whose token is not active yet', viewOf(registered())],
    ['a user whose token was revoked', viewOf(registered(), vetted(), revoked())],
  ])('gives %s the self-asserted level', (_who, user) => {
    expect(decideByDefault(asked, open, user)).toEqual({ kind: 'step-up', level: 1.5, tokenIds: [FALLBACK_TOKEN] });
    expect(decideByDefault(proving(asked, FALLBACK_TOKEN), open, user)).toMatchObject({
      kind: 'grant',
      level: 1.5,
      classRef: sfo(1.5),
      basis: 'fallback',
      tokenId: FALLBACK_TOKEN,
    });
  });

  const of = (fallbackInstitution) => naming([sfo(1.5)], { fallbackInstitution });
  test.each([
    ['at a higher level', naming([sfo(2)], { fallbackInstitution: 'example.org' }), open, NOBODY],
    ['below the minimum', asked, policyWith({ ...ENGINE, minimumLevel: 2 }, FALLBACK), NOBODY],
    [
      "below the institution's minimum",
      asked,
      policyWith({ ...ENGINE, institutions: { 'example.org': 2 } }, FALLBACK),
      NOBODY,
    ],
    ['without the extension', of(null), open, NOBODY],
    ['for an institution that has it off', of('off.example'), open, NOBODY],
    ['for an unknown institution', of('constructor'), open, NOBODY],
    [
      'for an institution that is not allowed',
      asked,
      policyWith(ENGINE, { ...FALLBACK, allowedInstitutions: [] }),
      NOBODY,
    ],
    ['without its provider', asked, policyWith(ENGINE, { ...FALLBACK, tokenProviders: {} }), NOBODY],
    ['with a suspended token', asked, open, viewOf(registered(), vetted(), suspended)],
    ['with a token of no use', asked, open, viewOf(registered('a', 'retired'), vetted())],
    ['without a view', asked, open, undefined],
  ])('is closed %s', (_when, inputs, rules, user) => {
    expect(decideByDefault(proving(inputs, FALLBACK_TOKEN), rules, user).kind).toBe('refusal');
  });

  test('does not stand in for a token, and is never remembered', () => {
    expect(decideByDefault(proving(asked, FALLBACK_TOKEN), open, vettedUser)).toMatchObject({
      kind: 'step-up',
      tokenIds: ['a'],
    });
    const again = { ...asked, remembered: { tokenId: FALLBACK_TOKEN, instant: NOW } };
    expect(decideByDefault(again, policyWith({ ...ENGINE, rememberSeconds: 60 }, FALLBACK), NOBODY).kind).toBe(
      'step-up',
    );
  });
});

test('whatever is asked or credited, no grant comes without an accepted proof', () => {
  const cases = fc.record({
    classes: fc.option(fc.array(fc.constantFrom(sfo(1.5), sfo(2), sfo(3), 'urn:one', loa(1), MFA), { maxLength: 3 })),
    comparison: fc.constantFrom('minimum', 'exact', 'better', 'maximum'),
    options: fc.record(Object.fromEntries(Object.keys(DEFAULT_DECISION_OPTIONS).map((name) => [name, fc.boolean()]))),
    user: fc.constantFrom(undefined, NOBODY, vettedUser, viewOf(registered(), selfAsserted())),
    proof: fc.option(
      fc.record({ tokenId: fc.constantFrom('a', FALLBACK_TOKEN), result: fc.constantFrom('accepted', 'wrong') }),
    ),
  });
  const aliases = [{ name: 'urn:one', level: 1 }, ...FALLBACK.secondFactorOnly.aliases];
  const generous = { ...FALLBACK, secondFactorOnly: { ...FALLBACK.secondFactorOnly, aliases } };
  const upstreamCredit = [{ classRef: MFA, level: 3, institutions: ['example.org'] }];
  let grants = 0;
  for (const { classes, comparison, options, user, proof } of fc.sample(cases, { seed: 7, numRuns: 3000 })) {
    const claimed = { classRef: MFA, institution: 'example.org' };
    const inputs = { ...naming(classes, { comparison, fallbackInstitution: 'example.org' }, claimed), proof };
    const decision = decide(inputs, policyWith(ENGINE, { ...generous, upstreamCredit }), user, options);
    if (decision.kind !== 'grant') continue;
    grants++;
    expect(proof).toEqual({ tokenId: decision.tokenId, result: 'accepted' });
    expect(aliases.find(({ name }) => name === decision.classRef).level).toBeLessThanOrEqual(decision.level);
  }
  expect(grants).toBeGreaterThan(100);
});

test('a pattern matches as the regular expression would, in which only the star is special', () => {
  const text = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });
  fc.assert(
    fc.property(text('a', 'A', '.', '\n'), text('a', '.', '*'), (name, pattern) => {
      const expression = new RegExp(`^${pattern.replaceAll('.', '\\.').replaceAll('*', '.*')}$`, 's');
      return matchesPattern(name, pattern) === expression.test(name);
    }),
    { seed: 7, numRuns: 3000 },
  );
  expect(matchesPattern('a'.repeat(1024), `${'*a'.repeat(200)}*b*`)).toBe(false);
});
