import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PROOF_RESULTS } from './proof.ts';
import {
  asking,
  decideByDefault,
  loa,
  MFA,
  NOW,
  policyWith,
  registered,
  revoked,
  selfAsserted,
  vetted,
  viewOf,
} from './testing.ts';

const RUNS = { seed: 2026, numRuns: 6000 };
const LEVELS = [1, 1.5, 2, 3];
// The tests' own table, so that they do not lean on the look-ups that they check.
const WORTH = new Map([...LEVELS.map((level) => [loa(level), level]), [MFA, 2]]);
const TYPES = { totp: 2, strong: 3 };

const level = fc.constantFrom(...LEVELS);
const tokenId = fc.constantFrom('a', 'b');
const sometimes = (arbitrary) => fc.option(arbitrary, { freq: 4 });

const history = fc
  .tuple(
    fc.constantFrom('totp', 'strong'),
    fc.constantFrom('totp', 'strong'),
    fc.array(fc.tuple(fc.constantFrom(vetted, vetted, selfAsserted, revoked, registered), tokenId), {
      minLength: 1,
      maxLength: 6,
    }),
  )
  .map(([a, b, steps]) => [registered('a', a), registered('b', b), ...steps.map(([fact, id]) => fact(id))]);

const cases = fc
  .record({
    facts: history,
    minimumLevel: fc.constantFrom(1, ...LEVELS),
    institutionLevel: level,
    institution: fc.constantFrom('example.org', 'other.example', null),
    answerWith: fc.constantFrom('reached', 'requested'),
    comparison: fc.constantFrom('minimum', 'exact', 'better', 'maximum'),
    classes: sometimes(fc.array(fc.constantFrom(...WORTH.keys(), 'urn:unknown'), { maxLength: 3 })),
    upstreamClass: fc.constantFrom(null, null, MFA),
    forceAuthn: fc.boolean(),
    proof: sometimes(
      fc.record({
        tokenId,
        attempt: fc.constant(1),
        result: fc.oneof(fc.constant('accepted'), fc.constantFrom(...PROOF_RESULTS)),
      }),
    ),
    remembered: fc.option(fc.record({ tokenId, instant: fc.constantFrom(NOW - 1000, NOW - 100_000) }), { freq: 2 }),
  })
  .map((given) => {
    const { minimumLevel, institutionLevel, institution, answerWith, comparison, forceAuthn, proof, remembered } =
      given;
    const sp = { minimumLevel, answerWith, institutions: { 'example.org': institutionLevel }, rememberSeconds: 60 };
    const upstreamCredit = [{ classRef: MFA, level: 2, institutions: ['other.example'] }];
    const policy = policyWith(sp, { tokenLevels: TYPES, upstreamCredit });
    const asked = asking(given.classes, { comparison, forceAuthn }, { institution, classRef: given.upstreamClass });
    const inputs = { ...asked, proof, remembered };
    return { ...given, policy, inputs, decision: decideByDefault(inputs, policy, viewOf(...given.facts)) };
  });

/** Checks every grant, and that enough of them used a token for the check to mean something. */
function forEachGrant(check) {
  const grants = fc.sample(cases, RUNS).filter(({ decision }) => decision.kind === 'grant');
  expect(grants.filter(({ decision }) => decision.tokenId !== null).length).toBeGreaterThan(300);
  for (const each of grants) check(each, each.decision);
}

test('a grant is never below the floor', () => {
  forEachGrant(({ minimumLevel, institutionLevel, institution }, grant) => {
    const floor = Math.max(minimumLevel, institution === 'other.example' ? 1 : institutionLevel);
    expect(grant.level).toBeGreaterThanOrEqual(floor);
  });
});

test('a grant never names less than the request, nor more than was reached', () => {
  forEachGrant(({ classes, comparison }, grant) => {
    const named = WORTH.get(grant.classRef);
    expect(named).toBeLessThanOrEqual(grant.level);
    if (classes === null) return;
    const listed = classes.flatMap((name) => WORTH.get(name) ?? []);
    expect(listed).not.toEqual([]);
    if (comparison === 'minimum') expect(named).toBeGreaterThanOrEqual(Math.min(...listed));
    if (comparison === 'exact') expect(classes).toContain(grant.classRef);
    if (comparison === 'better') expect(named).toBeGreaterThan(Math.max(...listed));
    if (comparison === 'maximum') expect(named).toBeLessThanOrEqual(Math.max(...listed));
  });
});

test('a grant never goes through a revoked token', () => {
  forEachGrant(({ facts }, grant) => expect(facts).not.toContainEqual(revoked(grant.tokenId)));
});

test('a grant above level 1 rests on a proof, a trusted browser or upstream credit, and is worth no more', () => {
  forEachGrant(({ facts, proof, remembered, forceAuthn, upstreamClass, institution }, grant) => {
    if (grant.tokenId === null) {
      expect(grant.level).toBe(upstreamClass === MFA && institution === 'other.example' ? 2 : 1);
      return;
    }
    const proven = proof?.result === 'accepted' && proof.tokenId === grant.tokenId;
    const trusted = remembered?.tokenId === grant.tokenId && remembered.instant === NOW - 1000 && !forceAuthn;
    expect(proven || trusted).toBe(true);
    const own = facts.filter((fact) => fact.tokenId === grant.tokenId);
    expect(grant.level).toBe(own.some(({ type }) => type === 'TokenVetted') ? TYPES[own[0].tokenType] : 1.5);
  });
});

test('an answer given without the view is the answer with it', () => {
  const withoutView = fc
    .sample(cases, RUNS)
    .map((each) => ({ ...each, without: decideByDefault(each.inputs, each.policy, undefined) }))
    .filter(({ without }) => without.reason !== 'assurance-unavailable');
  expect(withoutView.filter(({ without }) => without.kind === 'grant').length).toBeGreaterThan(100);
  for (const { without, decision } of withoutView) expect(without).toEqual(decision);
});
