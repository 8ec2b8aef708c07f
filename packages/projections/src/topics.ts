import { StileError } from '@stile/errors';
import { type EventLog, TOPICS, type Topic } from '@stile/log';
import type { Damage } from './damage.ts';
import { REPAIR } from './damage.ts';
import { STATE_TOPICS } from './identity.ts';

/** The first topic that has a record. A log that holds only schemas counts as empty. */
export async function firstFilledTopic(log: EventLog): Promise<Topic | undefined> {
  const ignored = ['schemas', ...(await log.missingTopics())];
  // Logins come last, so that damage among them cannot stop a backup that leaves them out.
  for (const topic of TOPICS.filter((each) => !ignored.includes(each)).reverse()) {
    for await (const batch of log.read(topic)) if (batch.length > 0) return topic;
  }
  return undefined;
}

/** Goes by offsets, because the user that creates topics may have no right to read them. */
async function hasHeldRecords(log: EventLog): Promise<boolean> {
  const ignored = ['schemas', ...(await log.missingTopics())];
  const ranges = await log.partitions(TOPICS.filter((topic) => !ignored.includes(topic)));
  return ranges.some(({ origin, end }) => end > origin);
}

/** `schemas` holds the log's identity, without which a topic that is made anew would pass for one that was always empty. */
export async function findDeletedTopics(log: EventLog): Promise<Damage | undefined> {
  const findMissing = async (): Promise<Topic[]> =>
    (await log.missingTopics()).filter((topic) => topic === 'schemas' || STATE_TOPICS.some((each) => each === topic));
  if ((await findMissing()).length === 0 || !(await hasHeldRecords(log))) return undefined;
  // Another process may have created them, and begun to write, meanwhile.
  const deleted = await findMissing();
  if (deleted.length === 0) return undefined;
  return {
    code: 'records-missing',
    message: `Topics are missing (${deleted.join(', ')}). The others hold records, so these were deleted. ${REPAIR}`,
  };
}

/** Names the topics that it made. Only a repair may make a deleted topic anew. */
export async function createTopics(log: EventLog): Promise<Topic[]> {
  const damage = await findDeletedTopics(log);
  if (damage !== undefined) throw new StileError(damage.code, damage.message);
  return log.ensureTopics();
}
