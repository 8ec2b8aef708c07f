import { Journal, type LogKeys, PolicyView, STATE_TOPICS } from '@stile/journal';
import { connectKafkaLog, type EventLog, openEmbeddedLog, type ReportTrouble, type Topic } from '@stile/log';
import type { Settings } from '@stile/runtime';
import { connectRedisStore, createMemoryStore, type SessionStore } from '@stile/sessions';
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
export async function withJournal<T>(settings: Settings, work: (journal: Journal) => Promise<T>): Promise<T> {
  const log = await openLog(settings, 'stile-command', warn);
  try {
    const journal = new Journal(log, warn);
    if (!(await log.missingTopics()).includes('schemas'))
      await Promise.all([refuseUnfinishedRestore(log), journal.identity.open()]);
    return await work(journal);
  } finally {
    await log.close();
  }
}

/** Before a command writes. Refuses keys that are not this log's, and learns of lost records. Names the new topics. */
export async function prepareToWrite(journal: Journal, keys: LogKeys = {}): Promise<Topic[]> {
  const created = await journal.log.ensureTopics();
  await journal.identity.open();
  await journal.identity.establish();
  await claimKeys(journal, keys);
  await journal.health.refresh(STATE_TOPICS);
  return created;
}

/** The policy in the log, without creating anything. */
export async function publishedPolicy(journal: Journal, settings: Settings): ReturnType<PolicyView['head']> {
  if ((await journal.log.missingTopics()).includes('policy')) return { version: 0 };
  const policies = await PolicyView.open(journal, settings.skipUnreadable);
  return policies.head().finally(() => policies.stop());
}
