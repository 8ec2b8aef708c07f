import { setImmediate as nextTurn } from 'node:timers/promises';
import { LogError } from '../port.ts';
import { isCompacted } from '../topics.ts';
import { pause } from '../waiting.ts';
import { deleteOlder, EXPIRING_TOPICS, recordAges, recordFirstAges, retentionMsFor } from './ages.ts';
import { type ClockReading, describeDoubt, readClock, saveClock } from './clock.ts';
import type { Folder } from './folder.ts';
import { shrink } from './shrink.ts';

const SWEEP_MS = 3_600_000;

/** Deletes expired records now and every hour, a page at a time, so that logins go on meanwhile. */
export async function keepSweeping(folder: Folder, stopping: AbortSignal): Promise<void> {
  const { directory, file, report } = folder;
  const { connection } = file;
  let savedAt = performance.now();

  /** When the clock is doubted, the later time dates records and the earlier one expires them, so none goes early. */
  async function dateRecords(): Promise<ClockReading> {
    const reading = await connection.maintain(() => {
      recordFirstAges(connection, Date.now());
      const clock = readClock(connection, performance.now() - savedAt);
      saveClock(connection, clock);
      recordAges(connection, clock.isDoubted ? Math.max(clock.now, clock.expected) : clock.now);
      return clock;
    });
    savedAt = performance.now();
    return reading;
  }

  while (!stopping.aborted) {
    try {
      const clock = await dateRecords();
      if (clock.isDoubted)
        report('Retention doubts the clock.', new LogError(describeDoubt(clock), { code: 'clock-doubted' }));
      await expire(folder, clock.isDoubted ? Math.min(clock.now, clock.expected) : clock.now, stopping);
      await shrink(file, stopping);
    } catch (error) {
      report(`Cannot delete the expired records in ${directory}. The next try is in an hour.`, error);
    }
    await pause(SWEEP_MS, stopping);
  }
  if (connection.isBroken()) return;
  await dateRecords().catch((error) => report('Cannot date the last records. They count from the next start.', error));
}

async function expire({ file: { connection }, inform }: Folder, now: number, stopping: AbortSignal): Promise<void> {
  for (const topic of EXPIRING_TOPICS) {
    const before = now - retentionMsFor(topic);
    let removed = 0;
    try {
      while (!stopping.aborted) {
        const count = await connection.maintain(() => deleteOlder(connection, topic, before));
        if (count === 0) break;
        removed += count;
        await nextTurn();
      }
    } finally {
      const what = `${isCompacted(topic) ? 'tombstone' : 'record'}${removed === 1 ? '' : 's'} of ${topic}`;
      if (removed > 0) inform(`Retention removed ${removed} ${what} from before ${new Date(before).toISOString()}.`);
    }
  }
}
