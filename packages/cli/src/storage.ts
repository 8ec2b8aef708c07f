import { Journal, PolicyView } from '@stile/journal';
import { connectKafkaLog, type EventLog, openEmbeddedLog, type ReportTrouble } from '@stile/log';
import type { Settings } from '@stile/runtime';
import { connectRedisStore, createMemoryStore, type SessionStore } from '@stile/sessions';
import { refuseUnfinishedRestore } from './backup/unfinished.ts';
import { kafkaCredentials, redisCredentials } from './credentials.ts';

export async function openLog({ storage }: Settings, clientId: string, report: ReportTrouble): Promise<EventLog> {
  return storage.mode === 'embedded'
    ? openEmbeddedLog(storage.data, report)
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
    if (!(await log.missingTopics()).includes('schemas')) await refuseUnfinishedRestore(log);
    return await work(new Journal(log, warn));
  } finally {
    await log.close();
  }
}

/** The policy in the log, without creating anything. */
export async function publishedPolicy(journal: Journal, settings: Settings): ReturnType<PolicyView['head']> {
  if ((await journal.log.missingTopics()).includes('policy')) return { version: 0 };
  const policies = await PolicyView.open(journal, settings.skipUnreadable);
  return policies.head().finally(() => policies.stop());
}
