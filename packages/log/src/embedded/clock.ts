import { DAY_MS } from '../topics.ts';
import { Connection } from './connection.ts';
import { readProperty, type Tables, writeProperty } from './structure.ts';

/** Longer than a weekend without power. A clock that is off by less can expire a login that much early. */
export const CLOCK_TOLERANCE_MS = 3 * DAY_MS;

export interface ClockReading {
  readonly now: number;
  /** What the time would be if no time had passed while no gateway ran. */
  readonly expected: number;
  readonly isDoubted: boolean;
}

/** `ranMs` is how long this gateway has run, by the monotonic clock, since it last saved a reading. */
export function readClock(tables: Tables, ranMs = 0): ClockReading {
  const [now, expected] = [Date.now(), readProperty(tables, 'clock') + Math.round(ranMs)];
  // While nothing waits to expire, there is nothing to protect.
  const isDoubted =
    Math.abs(now - expected) > CLOCK_TOLERANCE_MS && tables.sql('SELECT 1 FROM ages LIMIT 1').get() !== undefined;
  return { now, expected, isDoubted };
}

export function saveClock(tables: Tables, { now, expected, isDoubted }: ClockReading): void {
  writeProperty(tables, 'clock', isDoubted ? expected : now);
  // What was dated while the clock was ahead is at least as old as this instant.
  if (!isDoubted) tables.sql('UPDATE ages SET timestamp = ?1 WHERE timestamp > ?1').run(now);
}

export function describeDoubt({ now, expected }: ClockReading): string {
  const [says, last] = [now, expected].map((time) => new Date(time).toISOString());
  return (
    `The clock says ${says}, and the log was last in use at about ${last}. Retention goes by the earlier of the two. ` +
    'Correct the clock or, if it is right, run stile log confirm-clock.'
  );
}

/** Takes the operator's word that the clock is right. Returns the reading from before. */
export async function confirmClock(directory: string): Promise<ClockReading> {
  const connection = await Connection.open(directory);
  try {
    return await connection.write(() => {
      const reading = readClock(connection);
      saveClock(connection, { ...reading, isDoubted: false });
      return reading;
    });
  } finally {
    connection.close();
  }
}
