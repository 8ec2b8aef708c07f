import { StileError } from '@stile/errors';
import { type EventLog, MAX_RECORD_BYTES, type NewRecord, TOPICS, type Topic } from '@stile/log';
import type { Deployment } from '@stile/projections';
import {
  firstFilledTopic,
  isBoundToThisLog,
  type LogKeys,
  loadAvailableLogKeys,
  START_OVER,
  STATE_TOPICS,
  withRestoreMarker,
} from '@stile/projections';
import { warn } from '@stile/terminal';
import { TopicChecksums } from './checksums.ts';
import { skipRestoredLogins } from './consumer-offsets.ts';
import { KeyCheck } from './key-check.ts';
import { readBackup } from './read.ts';
import { describeContents } from './verify.ts';

const COMPACTED: readonly Topic[] = ['personal', 'usage', 'schemas'];

export async function restoreBackup(file: string, deployment: Deployment): Promise<void> {
  const { settings } = deployment;
  const keys = new KeyCheck();
  const contents = await readBackup(file, (records) => keys.sample(records));
  if (keys.needsKeys) keys.require(loadPresentKeys(settings.keys), settings.keys);
  await deployment.withEventStore(async ({ log, identity }) => {
    await requireEmpty(log);
    await log.ensureTopics();
    for (const fault of await log.misconfiguredTopics()) warn(fault);
    console.error('The backup is whole. Restoring it.');
    await identity.open();
    await identity.reset();
    await fillLog(log, file);
    await identity.recordEnds(STATE_TOPICS);
  });
  console.log(`${describeContents(contents)}\nThe log is restored, as it was at ${contents.createdAt}.`);
  console.log('Repeat every later revocation and erasure before you start the gateway.');
}

function loadPresentKeys(folder: string): LogKeys {
  return loadAvailableLogKeys(folder, (error, name) => {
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

export function fillLog(log: EventLog, file: string): Promise<void> {
  return withRestoreMarker(log, async () => {
    const sent = new TopicChecksums();
    await readBackup(file, (batch) => {
      const records = batch.filter((record) => !isBoundToThisLog(record)).map(toStorableRecord);
      sent.add(records);
      return log.append(records);
    });
    for (const topic of TOPICS.filter((each) => !COMPACTED.includes(each))) {
      await skipRestoredLogins(log, topic, await verifyRestored(log, topic, sent));
    }
  });
}

/** Another program may have written a record to Kafka that Stile would refuse to append. It is restored as unreadable. */
function toStorableRecord(record: NewRecord): NewRecord {
  const { topic, key, value } = record;
  const isTooLarge = Buffer.byteLength(key) + (value?.length ?? 0) > MAX_RECORD_BYTES;
  if (!isTooLarge && !key.includes('\0') && (value !== null || COMPACTED.includes(topic))) return record;
  warn(`A record of ${topic} is not one that Stile wrote. An unreadable record takes its place.`);
  return { topic, key: key.slice(0, 200).replaceAll('\0', '?'), value: Buffer.from('unreadable') };
}

/** Throws unless the topic holds exactly what was sent. Returns the last offset of each partition. */
async function verifyRestored(log: EventLog, topic: Topic, sent: TopicChecksums): Promise<Map<number, number>> {
  const stored = new TopicChecksums();
  const lastOffsets = new Map<number, number>();
  for await (const batch of log.read(topic)) {
    stored.add(batch);
    for (const { partition, offset } of batch) lastOffsets.set(partition, offset);
  }
  if (stored.get(topic) === sent.get(topic)) return lastOffsets;
  throw new StileError(
    'restore-differs',
    `${topic} differs from the backup: another process wrote to the log, or a broker failed meanwhile. ${START_OVER}`,
  );
}
