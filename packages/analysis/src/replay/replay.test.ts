import { newId } from '@stile/events';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  Chronicle,
  DAY,
  GRADES,
  HOUR,
  loa,
  MINUTE,
  NOOR,
  policyWith,
  recordsOf,
  START,
  sourceOf,
  tenLogins,
  VERA,
  WIKI,
} from '../testing/past.ts';
import { SUCCESS } from './chain.ts';
import { replay } from './replay.ts';

const kindsIn = async (source, filter = {}) => (await replay(source, filter)).findings.map(({ kind }) => kind).sort();
const SEEDED = { seed: 5, numRuns: 40 };

test('a known history gives its known figures', async () => {
  expect(await replay(tenLogins().source, {})).toMatchObject({
    logins: 10,
    decisions: 13,
    events: 44,
    mismatches: 0,
    duplicates: 0,
    inFlight: 0,
    cutByWindow: 0,
    cutByRetention: 0,
  });
});

test('filters count whole logins', async () => {
  const past = tenLogins();
  expect((await replay(past.source, { sps: [WIKI] })).logins).toBe(4);
  expect((await replay(past.source, { sps: [GRADES], institutions: ['north.example'] })).logins).toBe(5);
});

test('a decision is replayed with the tokens and the policy of its time', async () => {
  const past = tenLogins();
  past.revoke(VERA, 'vera-app');
  past.publish(policyWith({ minimumLevel: 3 }));
  past.login(VERA, WIKI);
  expect(await replay(past.source, {})).toMatchObject({ logins: 11, mismatches: 0 });
});

test('a decision that did not look at the view is replayed without one', async () => {
  const past = new Chronicle();
  past.login(NOOR, GRADES);
  past.doctor('AuthenticationRefused', () => ({ streamVersion: null, reason: 'assurance-unavailable' }));
  expect(await kindsIn(past.source)).toEqual([]);
  past.doctor('AuthenticationRefused', () => ({ reason: 'no-token' }));
  expect(await kindsIn(past.source)).toEqual(['decision-differs']);
});

test.each([
  ['declined', 'cancelled', []],
  ['declined', 'provider-failed', []],
  ['declined', 'expired', ['inputs-differ']],
  ['accepted', 'provider-failed', ['inputs-differ']],
])("a provider's answer that is %s and ends the login as %s gives %j", async (result, interruption, kinds) => {
  const past = tenLogins();
  past.doctor('AuthenticationGranted', ({ inputs, level, classRef, ...rest }) => ({
    ...rest,
    type: 'AuthenticationRefused',
    reason: interruption,
    inputs: { ...inputs, interruption, proof: { ...inputs.proof, result } },
  }));
  past.doctor('ResponseIssued', null);
  expect(await kindsIn(past.source)).toEqual(kinds);
});

describe('a doctored log', () => {
  const inputs = (edit) => (event) => ({ inputs: { ...event.inputs, ...edit(event.inputs) } });
  test.each([
    ['a higher level', 'AuthenticationGranted', () => ({ level: 3 }), ['decision-differs']],
    ['another AuthnInstant', 'AuthenticationGranted', () => ({ authnInstant: 1 }), ['decision-differs']],
    [
      'a wrong proof',
      'AuthenticationGranted',
      inputs(({ proof }) => ({ proof: { ...proof, result: 'wrong' } })),
      ['decision-differs'],
    ],
    [
      'a request that was not made',
      'StepUpRequired',
      inputs(({ request }) => ({ request: { ...request, forceAuthn: true } })),
      ['inputs-differ'],
    ],
    [
      'another institution',
      'StepUpRequired',
      inputs(({ firstFactor }) => ({ firstFactor: { ...firstFactor, institution: 'x' } })),
      ['inputs-differ'],
    ],
    ['a proof that was not given', 'SecondFactorSubmitted', () => ({ tokenId: 'other' }), ['inputs-differ']],
    ['a request that is gone', 'SecondFactorSubmitted', null, ['decision-without-request']],
    ['an unknown policy', 'AuthenticationGranted', () => ({ policyVersion: 9 }), ['policy-missing']],
    ['unknown tokens', 'AuthenticationGranted', () => ({ streamVersion: 9 }), ['stream-missing']],
    ['a grant that is gone', 'AuthenticationGranted', null, ['response-without-grant']],
    ['a Response with another class', 'ResponseIssued', () => ({ classRef: loa(3) }), ['response-differs']],
    ['a Response to another SP', 'ResponseIssued', () => ({ sp: WIKI }), ['response-differs']],
  ])('with %s', async (_what, type, edit, kinds) => {
    const past = tenLogins();
    past.doctor(type, edit);
    const { findings, mismatches } = await replay(past.source, {});
    expect(findings.map(({ kind }) => kind)).toEqual(kinds);
    expect(findings[0].login).toBe(past.last('ResponseIssued').login);
    expect(mismatches).toBe(1);
  });

  test('with an assertion for a refusal', async () => {
    const past = new Chronicle();
    past.login(NOOR, GRADES);
    past.doctor('ResponseIssued', () => ({ status: SUCCESS }));
    expect(await kindsIn(past.source)).toEqual(['response-without-grant']);
  });

  test.each([
    ['AuthenticationGranted', { id: newId() }, 'two-outcomes'],
    ['ResponseIssued', { id: newId() }, 'two-responses'],
    ['AuthenticationGranted', { level: 3 }, 'copies-differ'],
    ['TokenRegistered', { tokenType: 'webauthn' }, 'copies-differ'],
  ])('with a second %s that has %j', async (type, change, kind) => {
    const past = tenLogins();
    past.events.push({ ...past.last(type), ...change });
    expect(await kindsIn(past.source)).toEqual([kind]);
  });

  test.each([
    [HOUR, ['stream-not-current', 'stream-not-current']],
    [MINUTE, []],
  ])('with a token that was revoked %d ms before it was used', async (before, kinds) => {
    const past = tenLogins();
    const { time } = past.last('AuthnRequestAccepted');
    past.revoke(VERA, 'vera-app');
    past.doctor('TokenRevoked', () => ({ time: time - before + MINUTE }));
    expect(await kindsIn(past.source)).toEqual(kinds);
  });

  test('with a policy that had been superseded', async () => {
    const past = new Chronicle();
    past.publish(policyWith());
    past.login(NOOR, WIKI);
    past.doctor('AuthenticationGranted', () => ({ policyVersion: 1 }));
    expect(await kindsIn(past.source)).toEqual(['policy-not-in-force']);
  });
});

test('a double click on Cancel is no finding', async () => {
  const past = tenLogins();
  const cancelled = past.last('AuthenticationCancelled');
  past.events.push({ ...cancelled, time: cancelled.time + 80 });
  expect(await replay(past.source, {})).toMatchObject({ mismatches: 0, duplicates: 1 });
});

test('any events may come again, however late, and count once', async () => {
  const { events } = tenLogins();
  await fc.assert(
    fc.asyncProperty(fc.shuffledSubarray(events), async (again) => {
      const duplicates = again.filter((event) => 'login' in event).length;
      const result = await replay(sourceOf(recordsOf([...events, ...again])), {});
      expect(result).toMatchObject({ logins: 10, events: 44, mismatches: 0, duplicates });
    }),
    SEEDED,
  );
});

test('no window makes a mismatch, and one through a login reports it as cut', async () => {
  const past = tenLogins();
  const times = past.events.filter((event) => 'login' in event).map(({ time }) => time);
  for (const edge of times) {
    for (const filter of [{ since: edge }, { until: edge }]) expect(await kindsIn(past.source, filter)).toEqual([]);
  }
  const { time } = past.last('ResponseIssued');
  expect(await replay(past.source, { since: time })).toMatchObject({ logins: 1, cutByWindow: 1 });
  expect(await replay(past.source, { until: time })).toMatchObject({ logins: 10, cutByWindow: 1 });
});

test('a window excuses nothing that is far from its edges', async () => {
  const past = tenLogins();
  past.doctor('AuthenticationGranted', null);
  expect(await kindsIn(past.source, { since: START, until: START + DAY })).toEqual(['response-without-grant']);
});

test.each(['requests', 'decisions'])('logins whose %s retention has taken are cut', async (topic) => {
  const past = tenLogins();
  const records = recordsOf(past.events).filter(
    (record) => record.topic !== topic || record.timestamp > past.time - HOUR,
  );
  for (const filter of [{}, { since: START }]) {
    const result = await replay(sourceOf(records), filter);
    expect(result.mismatches).toBe(0);
    expect(result.cutByRetention).toBeGreaterThanOrEqual(7);
  }
});

test('a login that goes on while the log is read is in flight', async () => {
  const past = new Chronicle();
  const records = recordsOf([...past.events, ...past.login(VERA, GRADES, { time: Date.now() - MINUTE })]);
  for (let readBefore = 1; readBefore <= 2; readBefore++) {
    const written = records.slice(0, -4);
    let reads = 0;
    const source = sourceOf(written, () => ++reads === readBefore && written.push(...records.slice(-4)));
    expect(await replay(source, {})).toMatchObject({ logins: 1, inFlight: 1, mismatches: 0 });
  }
});

test('an undecodable record is named with its position', async () => {
  const records = recordsOf(tenLogins().events);
  const junk = { topic: 'decisions', key: 'k', value: Buffer.from('junk'), partition: 3, offset: 0, timestamp: START };
  const { findings } = await replay(sourceOf([...records, junk]), {});
  expect(findings).toMatchObject([{ kind: 'unreadable', position: 'decisions/3/0' }]);
});
