import { indexPolicy } from '@stile/assurance';
import { newId } from '@stile/events';
import { expect, test } from 'vitest';
import { Chronicle, GRADES, HOUR, loa, NOOR, policyWith, SAM, tenLogins, VERA, WIKI } from '../testing/past.ts';
import { CHANGES } from './compare.ts';
import { whatIf } from './what-if.ts';

const ask = (past, draft, more = {}) =>
  whatIf(past.source, {}, { draft: indexPolicy(draft), tokens: 'then', against: 'then', ...more });

async function changes(past, draft, more) {
  const result = await ask(past, draft, more);
  return Object.fromEntries(CHANGES.filter((change) => result[change] > 0).map((change) => [change, result[change]]));
}

test('the same policy changes nothing, whatever users did at the prompt', async () => {
  expect(await changes(tenLogins(), policyWith())).toEqual({});
  expect(await ask(tenLogins(), policyWith())).toMatchObject({ logins: 10, notJudged: 1, who: [] });
});

test('a higher floor prompts those who have a token, though no proof was recorded, and refuses the others', async () => {
  const result = await ask(tenLogins(), policyWith({ minimumLevel: 2 }));
  expect(result).toMatchObject({ newlyPrompted: 1, newlyRefused: 2, people: { newlyPrompted: 1, newlyRefused: 2 } });
  expect(result.bySp).toMatchObject([{ sp: WIKI, logins: 4, newlyRefused: 2 }]);
  expect(result.byInstitution).toMatchObject([
    { institution: 'north.example', newlyRefused: 1, newlyPrompted: 1 },
    { institution: 'south.example', newlyRefused: 1, newlyPrompted: 0 },
  ]);
  expect(Object.fromEntries(result.who.map(({ subject, reasons }) => [subject, reasons]))).toEqual({
    [VERA.subject]: [],
    [SAM.subject]: ['token-too-weak'],
    [NOOR.subject]: ['no-token'],
  });
});

test('a login that was cancelled or abandoned at the prompt is refused before it gets there', async () => {
  const result = await ask(tenLogins(), policyWith({}, { minimumLevel: 3 }));
  expect(result).toMatchObject({ newlyRefused: 4, unfinished: 2, people: { newlyRefused: 1 } });
});

test('a lower floor lets in with less: without a prompt, or with a token that was too weak', async () => {
  expect(await changes(tenLogins(), policyWith({}, { minimumLevel: 1 }))).toEqual({ newlyLetInWithLess: 6 });
  expect(await changes(tenLogins(), policyWith({}, { minimumLevel: 1.5 }))).toEqual({ newlyLetInWithLess: 1 });
});

test('an SP that the draft lacks refuses everyone', async () => {
  const { serviceProviders, ...rest } = policyWith();
  expect(await changes(tenLogins(), { ...rest, serviceProviders: serviceProviders.slice(1) })).toEqual({
    newlyRefused: 3,
  });
});

test('tokens count as they were then, or as they are now', async () => {
  const past = new Chronicle();
  past.login(NOOR, WIKI);
  past.login(VERA, GRADES);
  past.give(NOOR, 'noor-app', 'vetted');
  past.revoke(VERA, 'vera-app');
  const draft = policyWith({ minimumLevel: 2 });
  expect(await changes(past, draft)).toEqual({ newlyRefused: 1 });
  expect(await changes(past, draft, { tokens: 'now' })).toEqual({ newlyPrompted: 1 });
});

test('a token that wrong proofs had disabled does not count, though the login never looked at it', async () => {
  const past = new Chronicle();
  past.login(VERA, WIKI);
  const { time } = past;
  const usage = {
    sequence: 100,
    failures: 100,
    lastFailureAt: time + HOUR / 2,
    counter: null,
    lastUsedAt: null,
    unlocks: null,
  };
  past.events.push({
    type: 'TokenUsageRecorded',
    id: newId(),
    time,
    cause: null,
    traceparent: null,
    tokenId: 'vera-app',
    ...usage,
  });
  past.login(VERA, WIKI);
  expect(await changes(past, policyWith({ minimumLevel: 2 }))).toEqual({ newlyPrompted: 1, newlyRefused: 1 });
});

test('against the policy in force, an earlier change is not laid at the door of the draft', async () => {
  const past = tenLogins();
  past.publish(policyWith({ minimumLevel: 2 }));
  expect(await changes(past, policyWith({ minimumLevel: 2 }), { against: 'now' })).toEqual({});
  expect(await changes(past, policyWith({ minimumLevel: 2 }))).toEqual({ newlyPrompted: 1, newlyRefused: 2 });
});

test('a passive request is refused where another would be prompted', async () => {
  const past = new Chronicle();
  past.login(VERA, WIKI, { request: { passive: true } });
  expect(await changes(past, policyWith({ minimumLevel: 2 }))).toEqual({ newlyRefused: 1 });
});

test('a remembered second factor counts for as long as the draft allows', async () => {
  const remembering = (rememberSeconds) => policyWith({}, { rememberSeconds });
  const past = new Chronicle(remembering(8 * 3600));
  past.login(VERA, GRADES, { remembered: { tokenId: 'vera-app', instant: past.time - HOUR } });
  expect(past.last('AuthenticationGranted').basis).toBe('remembered');
  expect(await changes(past, remembering(4 * 3600))).toEqual({});
  expect(await ask(past, remembering(3600))).toMatchObject({ newlyPrompted: 1, mayBeRemembered: 0 });
});

test('a draft that starts to remember gives an upper bound', async () => {
  const result = await ask(tenLogins(), policyWith({ minimumLevel: 2, rememberSeconds: 3600 }));
  expect(result).toMatchObject({ newlyPrompted: 1, mayBeRemembered: 1 });
});

test('credit for a second factor upstream can be given and taken', async () => {
  const credited = policyWith(
    {},
    {},
    { upstreamCredit: [{ classRef: 'mfa', level: 2, institutions: ['north.example'] }] },
  );
  const pastUnder = (policy) => {
    const past = new Chronicle(policy);
    for (const who of [VERA, SAM, NOOR]) past.login({ ...who, classRef: 'mfa' }, GRADES);
    past.login({ ...VERA, classRef: 'mfa' }, WIKI);
    return past;
  };
  expect(await changes(pastUnder(policyWith()), credited)).toEqual({ newlyLetInWithLess: 2, otherClass: 1 });
  expect(await changes(pastUnder(credited), policyWith())).toEqual({
    newlyPrompted: 1,
    newlyRefused: 1,
    otherClass: 1,
  });
});

test('a user whose usual token no longer does is asked for another', async () => {
  const past = new Chronicle();
  past.give(SAM, 'sam-key', 'vetted', 'webauthn');
  past.login(SAM, WIKI, { request: { classes: [loa(1.5)] } });
  expect(await changes(past, policyWith({ minimumLevel: 2 }))).toEqual({ otherToken: 1 });
});
