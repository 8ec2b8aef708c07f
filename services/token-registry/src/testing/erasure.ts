// What the two erasure tests share: a person with every kind of personal item, and a search through files.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { newId } from '@stile/events';
import { renameToken, renewRecoveryCodes } from '@stile/registry';
import { HOME, type Person, type Replica } from './replica.ts';

export interface Traced {
  readonly person: Person;
  /** Every sealed value that was ever stored for them, those that were replaced too. */
  readonly sealed: readonly Buffer[];
  /** What must never be on disk, not even before the erasure. */
  readonly plain: readonly string[];
  readonly tokenId: string;
}

export async function tracedPerson(replica: Replica): Promise<Traced> {
  const { registry, policy } = replica;
  const person = replica.person(HOME, { displayName: `Name ${newId()}`, mail: `${newId()}@example.org` });
  const sealed: Buffer[] = [];
  registry.view.personalListeners.add((subject, item) => {
    const bytes = subject === person.subject && registry.view.sealed(subject, item);
    if (bytes) sealed.push(bytes);
  });
  const [document, reason, label] = [newId(), newId(), newId()];
  const { id, code, enrolment } = await replica.register(person);
  const office = replica.office();
  await office.vet(office.registration(code), document, null);
  await office.act('unlock', office.token(id, 'tokens:manage'), reason);
  const login = replica.loginOf(person, id);
  const codes = registry.codes.newRecoveryCodes();
  for (const command of [
    renameToken({ login, policy }, id, { ...enrolment, label }),
    renewRecoveryCodes({ login, policy }, HOME, codes),
  ]) {
    await registry.run(person.subject, command, { kind: 'user', login });
  }
  const usage = { sequence: 1, failures: 0, lastFailureAt: null, counter: 1, lastUsedAt: Date.now(), unlocks: null };
  const envelope = { id: newId(), time: Date.now(), cause: null, traceparent: null };
  await registry.eventStore.append([
    { type: 'TokenUsageRecorded', ...envelope, tokenId: id, ...usage, gaps: null, rewoundTo: null },
  ]);
  const secrets = [...Object.values(enrolment.credential), ...codes.codes, ...codes.digests];
  return {
    person,
    sealed: [...sealed, Buffer.from(envelope.id)],
    plain: [...Object.values(person.identity), document, reason, label, ...secrets],
    tokenId: id,
  };
}

/** How many of these are in some file directly under these folders. */
export function countOnDisk(folders: readonly string[], wanted: readonly (Buffer | string)[]): number {
  const files = folders.flatMap((folder) =>
    readdirSync(folder, { withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ name }) => readFileSync(join(folder, name))),
  );
  return wanted.filter((bytes) => files.some((file) => file.includes(bytes))).length;
}
