// Two replicas plan on the same version of one person, and append in a chosen order.

import { changeDetails, renameToken, renewRecoveryCodes, spendRecoveryCode } from '@stile/registry';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { HOME, newFolder, Replica } from './testing/replica.ts';

const folder = newFolder();
let [one, other]: Replica[] = [];
beforeAll(async () => {
  one = await Replica.open(folder.path);
  other = await Replica.open(folder.path);
});
afterAll(async () => {
  await Promise.all([one.close(), other.close()]);
  folder.remove();
});

/** The loser has made its plan before the winner begins, and appends once the winner is done. */
async function race(winner, loser) {
  const { eventStore } = other.registry;
  let won: unknown;
  const append = vi.spyOn(eventStore, 'append').mockImplementationOnce(async (events) => {
    won = await winner(one);
    append.mockRestore();
    return eventStore.append(events);
  });
  await other.registry.view.catchUp();
  const lost = await loser(other).catch((error) => error.code ?? Promise.reject(error));
  expect(won).toBeDefined();
  await Promise.all([one, other].map(({ registry }) => registry.view.catchUp()));
  return lost;
}

const statesOf = ({ subject }) =>
  [one, other].map(({ registry }) => registry.aggregate(subject).user.tokens.map(({ state }) => state));
const itemsOf = ({ subject }) => one.registry.view.items(subject);

test('only one takes the last slot, and the secret of the other is not kept', async () => {
  const person = one.person();
  for (let count = 0; count < 4; count++) await one.register(person);
  const register = (replica) => replica.register(person);
  expect(await race(register, register)).toBe('token-limit');
  expect(statesOf(person).map(({ length }) => length)).toEqual([5, 5]);
  expect(itemsOf(person)).toHaveLength(1 + 5);
});

test('both count if there is room, each with its secret', async () => {
  const person = one.person();
  const register = (replica) => replica.register(person);
  const { id, enrolment } = await race(register, register);
  expect(statesOf(person)[0]).toEqual(['registered', 'registered']);
  expect(one.registry.personal.token(person.subject, id)).toEqual(enrolment);
});

async function pending() {
  const person = one.person();
  const { id, code } = await one.register(person);
  const vet = (replica) => replica.office().vet(replica.office().registration(code), 'passport 123456', null);
  const revoke = (replica) => replica.office().act('revoke', replica.office().token(id, 'tokens:manage'), 'Lost');
  return { person, vet, revoke };
}

test('vetting that loses to a revocation does not revive the token, nor keep its note', async () => {
  const { person, vet, revoke } = await pending();
  expect(await race(revoke, vet)).toBe('wrong-state');
  expect(statesOf(person)).toEqual([['revoked'], ['revoked']]);
  expect(itemsOf(person).map((item) => one.registry.personal.note(person.subject, item))).toEqual([
    person.identity,
    { reason: 'Lost' },
  ]);
});

test('a revocation that loses to vetting still holds, with its reason', async () => {
  const { person, vet, revoke } = await pending();
  await race(vet, revoke);
  expect(statesOf(person)).toEqual([['revoked'], ['revoked']]);
  expect(one.office().history(person.subject).slice(1)).toMatchObject([
    { document: 'passport 123456' },
    { reason: 'Lost' },
  ]);
});

test('one recovery code is spent once', async () => {
  const person = one.person();
  const login = one.loginOf(person, await one.give(person));
  const codes = one.registry.codes.newRecoveryCodes();
  await one.registry.run(person.subject, renewRecoveryCodes({ login, policy: one.policy }, HOME, codes), {
    kind: 'user',
    login,
  });
  const spend = ({ registry }) =>
    registry.run(person.subject, spendRecoveryCode(codes.setId, 0), { kind: 'user', login });
  expect(await race(spend, spend)).toBe('recovery-code-wrong');
});

test('a password cannot add a token beside one that became active meanwhile', async () => {
  const { person, vet } = await pending();
  expect(await race(vet, (replica) => replica.register(person))).toBe('factor-needed');
});

test.each([
  ['a registration', (replica, person, login) => replica.register(person, login)],
  [
    'a change of details',
    ({ registry }, person, login) =>
      registry.run(person.subject, changeDetails(login, person.identity), { kind: 'user', login }),
  ],
  [
    'a new label',
    ({ registry, policy }, person, login) =>
      registry.run(person.subject, renameToken({ login, policy }, login.tokenId, { credential: {} }), {
        kind: 'user',
        login,
      }),
  ],
])('%s that loses to an erasure leaves nothing behind', async (_name, change) => {
  const person = one.person();
  const login = one.loginOf(person, await one.give(person));
  await race(
    (replica) => replica.office().forget(person.name),
    (replica) => change(replica, person, login),
  );
  expect(statesOf(person)[0]).toEqual(['revoked']);
  expect(itemsOf(person)).toEqual([]);
});

test('an erasure that loses to a registration erases that too', async () => {
  const { person } = await pending();
  await race(
    (replica) => replica.register(person),
    (replica) => replica.office().forget(person.name),
  );
  expect(statesOf(person)[0]).toEqual(['revoked', 'revoked']);
  expect(itemsOf(person)).toEqual([]);
});
