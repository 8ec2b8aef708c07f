import { expect, test } from 'vitest';
import { Chronicle, GRADES, loa, NOOR, policyWith, SAM, tenLogins, VERA, WIKI } from '../testing/past.ts';
import { explain } from './explain.ts';

const ask = (past, text, more = {}) => explain(past.source, {}, { text, limit: 5, ...more });
const lastStory = async (past) => (await ask(past, past.last('AuthnRequestAccepted').login)).logins[0];

test('a login is found by its id, its reference in either case, and its request ID', async () => {
  const past = tenLogins();
  const { login, requestId } = past.last('AuthnRequestAccepted');
  for (const text of [login, login.slice(0, 12), login.slice(0, 12).toUpperCase(), requestId]) {
    expect(await ask(past, text)).toMatchObject({ matches: 1, user: null, logins: [{ login }] });
  }
  for (const text of [login.slice(0, 6), requestId.slice(0, 20), GRADES])
    expect((await ask(past, text)).matches).toBe(0);
});

test("a user's logins are found by pseudonym or name, the latest first", async () => {
  const past = tenLogins();
  const found = await ask(past, VERA.subject, { limit: 3 });
  expect(found).toMatchObject({ matches: 5, user: { tokens: [{ id: 'vera-app', level: 2 }] } });
  expect(found.logins.map(({ outcome }) => outcome)).toEqual(['granted', 'granted', 'abandoned']);
  expect(await ask(past, 'vera', { pseudonym: VERA.subject, limit: 3 })).toEqual(found);
});

test('a refusal is told with the tokens of that time, and a remedy', async () => {
  const past = new Chronicle();
  past.login(SAM, GRADES);
  past.give(SAM, 'later', 'vetted');
  expect(await lastStory(past)).toMatchObject({
    reason: 'token-too-weak',
    remedy: expect.stringContaining('vetted'),
    tokens: [{ id: 'sam-app', state: 'self-asserted', level: 1.5 }],
  });
});

test.each([
  ['default', 1, NOOR, WIKI, null],
  ['request', 1, NOOR, WIKI, [loa(2)]],
  ['minimumLevel', 2, VERA, GRADES, [loa(1.5)]],
  ['institutions', 3, NOOR, GRADES, [loa(2)]],
])('the rule can be %s', async (setBy, floor, who, sp, classes) => {
  const past = new Chronicle();
  past.publish(policyWith({}, { institutions: { 'south.example': 3 } }));
  past.login(who, sp, { request: { classes } });
  past.publish(policyWith());
  expect((await lastStory(past)).rule).toMatchObject({ setBy, floor, policyVersion: 2 });
});

test('steps follow their causes when a clock is behind, and say how long they took', async () => {
  const past = new Chronicle();
  const events = past.login(VERA, GRADES, { atPrompt: ['wrong', 'accepted'] });
  past.doctor('ResponseIssued', () => ({ time: events[0].time - 1 }));
  const { steps } = await lastStory(past);
  expect(steps.map(({ type }) => type)).toEqual(events.map(({ type }) => type));
  expect(steps[1].tookMs).toBe(events[1].time - events[0].time);
  expect(steps[4].text).toContain('wrong');
});

test('a login without an outcome says where it stopped', async () => {
  const past = new Chronicle();
  past.login(VERA, WIKI, { atIdp: 'leaves' });
  expect((await lastStory(past)).summary).toContain('Abandoned at the IdP');
  past.login(VERA, GRADES, { atPrompt: [] });
  expect((await lastStory(past)).summary).toContain('Abandoned at the prompt');
  past.doctor('StepUpRequired', null);
  expect((await lastStory(past)).outcome).toBe('unanswered');
  past.login(VERA, GRADES, { atPrompt: [], time: Date.now() - 60_000 });
  expect((await lastStory(past)).outcome).toBe('in-flight');
});
