import { setImmediate as nextTurn } from 'node:timers/promises';
import { Appender } from '../appender.ts';
import { asLogError } from '../errors.ts';
import type { Consumer, EventLog, LogRecord, NewRecord, ReportTrouble, Topic } from '../port.ts';
import { Readers } from '../readers.ts';
import { isCompacted } from '../topics.ts';
import { Changes } from './changes.ts';
import { startConsumer } from './consumer.ts';
import type { Folder } from './folder.ts';
import { startFollower } from './follower.ts';
import { LogFile } from './log-file.ts';
import { keepSweeping } from './retention.ts';

/** Opens the log in this folder, and creates both if need be. Several processes can have it open. */
export async function openEmbeddedLog(directory: string, report: ReportTrouble): Promise<EventLog> {
  const file = await LogFile.open(directory);
  const folder: Folder = { directory, file, changes: new Changes(file), report };
  const appender = new Appender((records) => write(folder, records));
  const readers = new Readers();
  const closing = new AbortController();
  let sweeping: Promise<void> | undefined;
  let closed: Promise<void> | undefined;

  async function close(): Promise<void> {
    await readers.close();
    closing.abort();
    await Promise.all([appender.close(), sweeping]);
    file.close();
  }

  return {
    // The file has all its topics from the start, and they have no settings.
    ensureTopics: async () => [],
    missingTopics: async () => [],
    misconfiguredTopics: async () => [],
    partitions: async (topics) =>
      topics.map((topic) => {
        const end = Math.max(1, file.end(topic));
        return { topic, partition: 0, origin: 1, start: file.firstOffsetSince(topic, 0) ?? end, end };
      }),
    pinPartitions: () => undefined,
    probe: async () => void file.end('policy'),
    scan: async () => [],
    append: (records, how) => appender.append(records, how),
    async consume(topic, group, handle): Promise<Consumer> {
      const consumer = await readers
        .start(() => startConsumer(folder, topic, group, handle))
        .catch((error) => Promise.reject(asLogError(`Cannot consume ${topic} in ${directory}`, error)));
      // Only a gateway consumes, so a command that merely looks at the log deletes nothing.
      sweeping ??= keepSweeping(folder, closing.signal);
      return consumer;
    },
    follow: (topics, handle, options) => readers.start(() => startFollower(folder, topics, handle, options?.from)),
    read: (topic, options) => read(folder, topic, options?.since ?? 0),
    close: () => (closed ??= close()),
  };
}

async function write({ directory, file, changes }: Folder, records: readonly NewRecord[]): Promise<void> {
  try {
    await file.append(records);
    changes.announce(new Set(records.map((record) => record.topic)));
    if (records.some((record) => record.value === null)) await file.dropOldPages();
  } catch (error) {
    throw asLogError(`Cannot append to the log in ${directory}`, error);
  }
}

async function* read({ directory, file }: Folder, topic: Topic, since: number): AsyncIterable<readonly LogRecord[]> {
  try {
    // A record that is replaced meanwhile moves past the present end, and must still be read.
    const end = isCompacted(topic) ? Number.POSITIVE_INFINITY : file.end(topic);
    let next = file.firstOffsetSince(topic, since) ?? end;
    while (next < end) {
      const page = file.page(topic, next);
      const records = page.records.filter((record) => record.offset < end && record.timestamp >= since);
      if (records.length > 0) yield records;
      if (page.isLast) return;
      next = page.next;
      await nextTurn();
    }
  } catch (error) {
    throw asLogError(`Cannot read ${topic} in ${directory}`, error);
  }
}
