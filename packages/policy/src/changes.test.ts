import { DEFAULT_POLICY, type PolicyDocument, SERVICE_PROVIDER_DEFAULTS, type ServiceProvider } from '@stile/assurance';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { describeChanges } from './changes.ts';
import { normalise } from './normalise.ts';

const sp = (entityId: string, rest: Partial<ServiceProvider> = {}): ServiceProvider => ({
  ...SERVICE_PROVIDER_DEFAULTS,
  entityId,
  acs: [{ url: 'https://a.example.org/' }],
  signingCertificates: [],
  ...rest,
});
const policy = (...serviceProviders: ServiceProvider[]): PolicyDocument => ({ ...DEFAULT_POLICY, serviceProviders });

test('each difference gets a line', () => {
  const after = {
    ...policy(sp('urn:b', { minimumLevel: 2 }), sp('urn:c', { sign: 'response' })),
    selfAssertedLevel: 1,
  };
  expect(describeChanges(policy(sp('urn:a'), sp('urn:b')), after)).toEqual([
    '~ self-asserted token: level 1.5 -> level 1',
    '- service provider urn:a',
    '~ service provider urn:b: minimumLevel 1 -> 2',
    '+ service provider urn:c: acs https://a.example.org/; sign response',
  ]);
});

test('the first policy is all additions', () => {
  expect(new Set(describeChanges(undefined, policy(sp('urn:a'))).map((line) => line[0]))).toEqual(new Set('+'));
});

test("a name in metadata cannot forge a line or steer the operator's terminal", () => {
  const [line] = describeChanges(policy(), policy(sp('urn:a', { names: { en: 'x\n- y\u001b[2J' } })));
  expect(line).toContain('name en="x\\u{a}- y\\u{1b}[2J"');
});

test('there is a line exactly when the meaning differs', () => {
  const words = fc.shuffledSubarray(['AAAA', 'BBBB']);
  const level = fc.constantFrom(1, 2);
  const floors = fc.dictionary(fc.constantFrom('a.org', 'b.org'), level);
  const rules = fc.record({ minimumLevel: level, institutions: floors, attributes: words }, { requiredKeys: [] });
  const federation = fc
    .record({
      name: fc.constantFrom('x', 'y'),
      certificates: words,
      defaults: rules,
      refreshSeconds: level,
      exclude: fc.record({ entityIds: words }),
    })
    .map((rest) => ({
      metadata: 'a.xml',
      include: {},
      maxValiditySeconds: 1,
      timeoutSeconds: 1,
      maxMegabytes: 1,
      ...rest,
    }));
  const parts: fc.Arbitrary<Partial<PolicyDocument>>[] = [
    rules.map((each) => policy(sp('urn:a', each))),
    words.map((each) => policy(sp('urn:a', { signingCertificates: each }))),
    words.map((each) => policy(sp('urn:a', { acs: each.map((url) => ({ url })) }))),
    words.map((each) => policy(...each.map((id) => sp(id)))),
    words.map((each) => ({ upstreamCredit: [{ classRef: 'urn:c', level: 2, authorities: each }] })),
    rules.map((each) => ({ adjustments: { 'urn:a': each } })),
    fc.uniqueArray(federation, { selector: ({ name }) => name, maxLength: 2 }).map((federations) => ({ federations })),
  ];
  fc.assert(
    fc.property(fc.oneof(...parts.map((part) => fc.tuple(part, part))), ([one, other]) => {
      const [before, after] = [
        { ...policy(), ...one },
        { ...policy(), ...other },
      ];
      const isSame = JSON.stringify(normalise(before)) === JSON.stringify(normalise(after));
      expect(describeChanges(before, after).length === 0).toBe(isSame);
    }),
    { seed: 20_264, numRuns: 600 },
  );
});
