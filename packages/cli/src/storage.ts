import type { Settings } from '@stile/config';
import { connectKafkaLog, type EventLog, openEmbeddedLog, type ReportTrouble, type Topic } from '@stile/log';
import { EventStore, type LogKeys, PolicyView, STATE_TOPICS } from '@stile/projections';
import { connectRedisStore, createMemoryStore, type SessionStore } from '@stile/sessions';
import { createTopics } from './backup/occupied.ts';
import { refuseUnfinishedRestore } from './backup/unfinished.ts';
import { kafkaCredentials, redisCredentials } from './credentials.ts';
import { claimKeys } from './log-identity.ts';

export async function openLog(
  { storage }: Settings,
  clientId: string,
  report: ReportTrouble,
  inform?: (message: string) => void,
): Promise<EventLog> {
  return storage.mode === 'embedded'
    ? openEmbeddedLog(storage.data, report, inform)
    : connectKafkaLog({ ...storage.kafka, clientId, credentials: kafkaCredentials(storage.kafka, report) }, report);
}

export async function openSessions({ storage }: Settings, report: ReportTrouble): Promise<SessionStore> {
  if (storage.mode === 'embedded') return createMemoryStore();
  return connectRedisStore({ ...storage.redis, credentials: redisCredentials(storage.redis, report) }, report);
}

export function warn(message: string): void {
  console.error(`Warning: ${message}`);
}

/** For a command: opens the log, and closes it and its followers afterwards. */
export async function withEventStore<T>(settings: Settings, work: (eventStore: EventStore) => Promise<T>): Promise<T> {
  const log = await openLog(settings, 'stile-command', warn);
  try {
    const eventStore = new EventStore(log, warn);
    if (!(await log.missingTopics()).includes('schemas'))
      await Promise.all([refuseUnfinishedRestore(log), eventStore.identity.open()]);
    return await work(eventStore);
  } finally {
    await log.close();
  }
}

/** Before a command writes. Refuses keys that are not this log's, and learns of lost records. Names the new topics. */
export async function prepareToWrite(eventStore: EventStore, keys: LogKeys = {}): Promise<Topic[]> {
  const created = await createTopics(eventStore.log);
  await eventStore.identity.open();
  await eventStore.identity.establish();
  await claimKeys(eventStore, keys);
  await eventStore.health.refresh(STATE_TOPICS);
  return created;
}

export interface PublishedPolicy extends Awaited<ReturnType<PolicyView['head']>> {
  readonly readableVersion: number;
  readonly isDamaged: boolean;
}

/** The policy in the log, without creating anything. */
export async function publishedPolicy(eventStore: EventStore, settings: Settings): Promise<PublishedPolicy> {
  if ((await eventStore.log.missingTopics()).includes('policy'))
    return { version: 0, readableVersion: 0, isDamaged: false };
  const policies = await PolicyView.open(eventStore, settings.skipUnreadable);
  const head = await policies.head().finally(() => policies.stop());
  return { ...head, readableVersion: policies.readableVersion, isDamaged: policies.isDamaged };
}
