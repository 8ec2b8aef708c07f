import { setImmediate as nextTurn } from 'node:timers/promises';
import { TOPICS } from '../topics.ts';
import { pause } from '../waiting.ts';
import type { Folder } from './folder.ts';

const SWEEP_MS = 3_600_000;

/** Deletes expired records now and every hour, a page at a time, so that logins go on meanwhile. */
export async function keepSweeping({ directory, file, report }: Folder, stopping: AbortSignal): Promise<void> {
  while (!stopping.aborted) {
    try {
      for (const topic of TOPICS) {
        while (!stopping.aborted && (await file.expire(topic, Date.now()))) await nextTurn();
      }
    } catch (error) {
      report(`Cannot delete the expired records in ${directory}. The next try is in an hour.`, error);
    }
    await pause(SWEEP_MS, stopping);
  }
}
