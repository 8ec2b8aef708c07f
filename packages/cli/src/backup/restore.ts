import type { Settings } from '@stile/config';
import { StileError } from '@stile/errors';
import { type EventLog, MAX_RECORD_BYTES, type NewRecord, TOPICS, type Topic } from '@stile/log';
import { isBoundToThisLog, type LogKeys, STATE_TOPICS } from '@stile/projections';
import { loadableLogKeys } from '../log-identity.ts';
import { warn, withEventStore } from '../storage.ts';
import { KeyCheck } from './key-check.ts';
import { firstFilledTopic } from './occupied.ts';
import { passHistory } from './pass-history.ts';
import { readBackup } from './read.ts';
import { Tally } from './tally.ts';
import { markedAsUnfinished, START_OVER } from './unfinished.ts';
import { describeContents } from './verify.ts';

const COMPACTED: readonly Topic[] = ['personal', 'usage', 'schemas'];

export async function restoreBackup(file: string, settings: Settings): Promise<void> {
  const keys = new KeyCheck();
  const contents = await readBackup(file, (records) => keys.sample(records));
  if (keys.needsKeys) keys.require(presentKeys(settings.keys), settings.keys);
  await withEventStore(settings, async ({ log, identity }) => {
    await requireEmpty(log);
    await log.ensureTopics();
    for (const fault of await log.misconfiguredTopics()) warn(fault);
    console.error('The backup is whole. Restoring it.');
    await identity.open();
    await identity.reset();
    await fill(log, file);
    await identity.recordEnds(STATE_TOPICS);
  });
  console.log(`${describeContents(contents)}\nThe log is restored, as it was at ${contents.createdAt}.`);
  console.log('Repeat every later revocation and erasure before you start the gateway.');
}

function presentKeys(folder: string): LogKeys {
  return loadableLogKeys(folder, (error, name) => {
    if (error.code !== 'key-missing') throw error;
    warn(`${folder} has no ${name}.key, so it was not checked that the gateway's keys fit this backup.`);
  });
}

async function requireEmpty(log: EventLog): Promise<void> {
  const topic = await firstFilledTopic(log);
  if (topic === undefined) return;
  throw new StileError(
    'log-not-empty',
    `The log is not empty: ${topic} has records. Nothing was restored. Restore into a new data folder, or under a new kafka.prefix, before you start a gateway or apply a policy there.`,
  );
}

export function fill(log: EventLog, file: string): Promise<void> {
  return markedAsUnfinished(log, async () => {
    const sent = new Tally();
    await readBackup(file, (batch) => {
      const records = batch.filter((record) => !isBoundToThisLog(record)).map(storable);
      sent.add(records);
      return log.append(records);
    });
    for (const topic of TOPICS.filter((each) => !COMPACTED.includes(each))) {
      await passHistory(log, topic, await readBack(log, topic, sent));
    }
  });
}

/** Another program can put on Kafka what Stile would not write. It was unreadable there, and stays so. */
function storable(record: NewRecord): NewRecord {
  const { topic, key, value } = record;
  const isTooLarge = Buffer.byteLength(key) + (value?.length ?? 0) > MAX_RECORD_BYTES;
  if (!isTooLarge && !key.includes('\0') && (value !== null || COMPACTED.includes(topic))) return record;
  warn(`A record of ${topic} is not one that Stile wrote. An unreadable record takes its place.`);
  return { topic, key: key.slice(0, 200).replaceAll('\0', '?'), value: Buffer.from('unreadable') };
}

/** Returns the last offset of each partition. */
async function readBack(log: EventLog, topic: Topic, sent: Tally): Promise<Map<number, number>> {
  const stored = new Tally();
  const lastOffsets = new Map<number, number>();
  for await (const batch of log.read(topic)) {
    stored.add(batch);
    for (const { partition, offset } of batch) lastOffsets.set(partition, offset);
  }
  if (stored.of(topic) === sent.of(topic)) return lastOffsets;
  throw new StileError(
    'restore-differs',
    `${topic} differs from the backup: another process wrote to the log, or a broker failed meanwhile. ${START_OVER}`,
  );
}
