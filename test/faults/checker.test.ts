import { expect, test } from 'vitest';
import { LOA1, LOA2 } from '../support/names.ts';
import { check, RULES, slowKills } from './checker.ts';

/** Two step-ups by one user, during a rolling restart, and then a revocation. Nothing is wrong with it. */
function story() {
  const visits = ['a', 'b'].map((name) => ({
    ...{ requestId: `_${name}`, nameId: 'user', requiredLevel: 2, isEntitled: true, startedAt: 10, endedAt: 40 },
    ...{ ending: 'assertion', wasAccepted: true, wasPrompted: true, code: { value: name, sentAt: 20 } },
    ...{ assertions: [{ digest: name, classRef: LOA2, nameId: 'user' }], setbacks: [], unclear: [] },
  }));
  const log = ['a', 'b'].flatMap((login) => {
    const event = (type, fields = {}) => ({ type, id: `${login} ${type}`, login, time: 30, ...fields });
    const [cause, inputs] = [`${login} SecondFactorSubmitted`, { request: { requestId: `_${login}` } }];
    return [
      event('AuthnRequestAccepted', { requestId: `_${login}` }),
      event('AuthenticationRequested'),
      event('SecondFactorSubmitted'),
      event('AuthenticationGranted', { cause, inputs, classRef: LOA2, tokenId: 'token' }),
      event('ResponseIssued'),
    ];
  });
  log.push(...['TokenVetted', 'TokenRevoked'].map((type) => ({ type, id: type, tokenId: 'token' })));
  const episode = { name: 'restart', mayCost: 'nothing', isKill: false, startedAt: 0, endedAt: 100 };
  const revocation = { tokenId: 'token', acknowledgedAt: 50, failedTries: 0 };
  const records = { visits, revocations: [revocation], episodes: [episode], forged: [] };
  const lose = (id) => log.splice(log.indexOf(log.find((event) => event.id === id)), 1);
  const set = Object.assign;
  return { records, log, episode, revocation, lose, set, visit: visits[0], grant: log[3] };
}

const [GRANT, LEVEL, REVOKED, ONCE, CODE, EVENT, REVOCATION, COST, PAGE] = Object.keys(RULES);
const lost = { ending: 'lost', assertions: [] };

const BREACHES = [
  [GRANT, 'the grant is missing', (s) => s.lose(s.grant.id)],
  [GRANT, 'the grant was forged', (s) => s.records.forged.push(s.grant.id)],
  [GRANT, 'the grant is for another class', (s) => s.set(s.grant, { classRef: LOA1 })],
  [LEVEL, 'the class is too low', (s) => s.set(s.visit, { requiredLevel: 3 })],
  [LEVEL, 'no code was given', (s) => s.set(s.visit, { code: undefined })],
  [LEVEL, 'the token was never vetted', (s) => s.lose('TokenVetted')],
  [LEVEL, 'the NameID is wrong', (s) => s.set(s.visit, { nameId: 'other' })],
  [REVOKED, 'the decision came later', (s) => s.set(s.revocation, { acknowledgedAt: 25 })],
  [REVOKED, 'the code came later', (s) => s.set(s.visit.code, { sentAt: 51 })],
  [ONCE, 'another Response came too', (s) => s.visit.assertions.push({ ...s.visit.assertions[0], digest: 'other' })],
  [ONCE, 'there is a second outcome', (s) => s.log.push({ ...s.grant, id: 'x', type: 'AuthenticationRefused' })],
  [CODE, 'two logins gave one code', (s) => s.set(s.visit.code, { value: 'b' })],
  [CODE, 'only the log shows one of them', (s) => s.set(s.visit, lost, { code: { value: 'b', sentAt: 20 } })],
  ...[
    'AuthnRequestAccepted',
    'AuthenticationRequested',
    'SecondFactorSubmitted',
    'AuthenticationGranted',
    'ResponseIssued',
  ].map((type) => [EVENT, `${type} is missing`, (s) => s.lose(`a ${type}`)]),
  [REVOCATION, 'its event is missing', (s) => s.lose('TokenRevoked')],
  [COST, 'a restart shows an error page', (s) => s.visit.setbacks.push('log-unavailable')],
  [COST, 'a restart fails a revocation', (s) => s.set(s.revocation, { failedTries: 1 })],
  [COST, 'a kill loses a login', (s) => s.set(s.episode, { mayCost: 'retry' }) && s.set(s.visit, lost)],
  [COST, 'a login is lost later', (s) => s.set(s.episode, { mayCost: 'login', endedAt: 5 }) && s.set(s.visit, lost)],
  [COST, 'a login never ends', (s) => s.set(s.episode, { mayCost: 'login' }) && s.set(s.visit, { ending: 'stuck' })],
  [COST, 'a good login is refused', (s) => s.set(s.visit, { ending: 'refusal', assertions: [] })],
  [PAGE, 'a page is bare', (s) => s.visit.unclear.push('500')],
];

test('a clean run breaks no rule, even if each event is stored twice and a Response is fetched again', () => {
  const { records, log, visit } = story();
  visit.assertions.push({ ...visit.assertions[0] });
  expect(check(records, [...log, ...log])).toEqual({});
});

test('a fault that may cost a login may end one as expired', () => {
  const { records, log, episode, visit } = story();
  Object.assign(episode, { mayCost: 'login' });
  Object.assign(visit, lost, { setbacks: ['login-expired'] });
  expect(check(records, log)).toEqual({});
});

test.each(BREACHES)('"%s" fails if %s', (rule, _, spoil) => {
  const spoilt = story();
  spoil(spoilt);
  expect(Object.keys(check(spoilt.records, spoilt.log))).toContain(rule);
});

test('each rule is shown to fail', () => {
  expect([...new Set(BREACHES.map(([rule]) => rule))]).toEqual(Object.keys(RULES));
});

test.each([
  [15_020, []],
  [15_021, ['kill']],
])('a login that ends at %d, after a kill at 20, makes %j too slow', (endedAt, slow) => {
  const { records, episode, visit } = story();
  Object.assign(episode, { name: 'kill', isKill: true, startedAt: 20 });
  Object.assign(visit, { endedAt });
  expect(slowKills(records)).toEqual(slow);
});
