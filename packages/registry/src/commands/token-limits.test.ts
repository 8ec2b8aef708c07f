import { newId } from '@stile/events';
import { afterAll, expect, test } from 'vitest';
import { HOME, newFolder, type Person, Replica } from '../../../../services/token-registry/src/testing/replica.ts';
import { OPERATOR } from '../permissions.ts';
import type { NewFact } from './command.ts';

const folder = newFolder();
const replica = await Replica.open(folder.path);
afterAll(() => replica.close().finally(folder.remove));

/** Writes past the limits, as a version without them did. */
async function holding(count: number): Promise<Person> {
  const person = replica.person();
  const unproven = { tokenType: 'totp', institution: HOME, attestation: null, codeExpiresAt: null, counter: null };
  const facts = Array.from(
    { length: count },
    (): NewFact => ({ type: 'TokenRegistered', tokenId: newId(), ...unproven }),
  );
  await replica.registry.run(person.subject, () => ({ facts }), OPERATOR);
  return person;
}

test('a subject who is over the limit on live tokens gets no more, until they are revoked', async () => {
  const person = await holding(101);
  await expect(replica.give(person)).rejects.toMatchObject({ code: 'token-limit' });
  expect(await replica.registry.revoke(person.name, undefined)).toHaveLength(101);
  await replica.give(person);
  expect(await replica.registry.listTokens(person.name)).toHaveLength(1);
});

test('revoked tokens count on every path that adds one, until their owner is forgotten', async () => {
  const person = await holding(1000);
  await replica.registry.revoke(person.name, undefined);
  await expect(replica.give(person)).rejects.toMatchObject({ code: 'token-history-full' });
  await expect(replica.register(person)).rejects.toMatchObject({ code: 'token-history-full' });
  await replica.office().forget(person.name);
  await replica.register(person);
  expect(await replica.registry.listTokens(person.name)).toHaveLength(1);
});
