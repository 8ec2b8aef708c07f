import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { LogError, type Topic } from '../port.ts';
import { LOCKS_FOLDER } from './files.ts';
import { isBusy, openDatabase } from './sqlite.ts';

/**
 * Makes this the group's only member, and returns the release. The lock is an open transaction on an empty database,
 * because the operating system ends that with the process, however it dies.
 */
export async function lockGroup(directory: string, group: string, topic: Topic): Promise<() => void> {
  const locks = join(directory, LOCKS_FOLDER);
  mkdirSync(locks, { recursive: true, mode: 0o700 });
  const lock = await openDatabase(join(locks, `${encodeURIComponent(group)}.${topic}`));
  try {
    lock.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
  } catch (error) {
    lock.close();
    if (!isBusy(error)) throw error;
    throw new LogError(
      `Another gateway is already running on the data folder ${directory} (it holds ${group}). ` +
        'Stop it, or give this one a folder of its own. To run several replicas, use Kafka and Redis.',
    );
  }
  return () => lock.close();
}
