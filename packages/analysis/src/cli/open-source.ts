import { setFlagsFromString } from 'node:v8';
import type { Settings } from '@stile/config';
import type { Deployment, EventStore } from '@stile/projections';
import { printable, warn } from '@stile/terminal';
import { formatNumber } from '../format.ts';
import { ExportSource } from '../source/export-source.ts';
import { LogSource } from '../source/log-source.ts';
import type { Progress, Source } from '../source/source.ts';
import type { LogReadOptions } from './options.ts';

// Token events are read first and kept, so V8 starts to allocate every decoded event in the old generation. With
// millions of short-lived login events, that takes half as much memory again.
setFlagsFromString('--no-allocation-site-pretenuring');

const PROGRESS_EVERY_MS = 250;
const CLEAR_LINE = '\r\x1b[K';

/** Opening an embedded log would create it, so one that is not there is given as undefined. */
export function withExistingLog<T>(deployment: Deployment, work: (eventStore?: EventStore) => Promise<T>): Promise<T> {
  const { storage } = deployment.settings;
  if (storage.mode !== 'embedded' || deployment.hasLog()) return deployment.withEventStore(work);
  warn(`${storage.data} holds no log yet.`);
  return work();
}

export function logSource(eventStore: EventStore | undefined, { storage, timing, skipUnreadable }: Settings): Source {
  const firstOffset = storage.mode === 'embedded' ? 1 : 0;
  return new LogSource(eventStore, { sessionMs: timing.session, firstOffset, skipUnreadable });
}

/** Opens the export or the log that the options name. `streams` says that the work writes to stdout as it goes. */
export async function withSource<T>(
  options: LogReadOptions,
  work: (source: Source) => Promise<T>,
  streams = false,
): Promise<T> {
  const run = (source: Source): Promise<T> =>
    streams && process.stdout.isTTY ? work(source) : withProgress(source, work);
  if (options.from !== undefined) return run(new ExportSource(options.from));
  const deployment = await options.loadDeployment();
  return withExistingLog(deployment, (eventStore) => run(logSource(eventStore, deployment.settings)));
}

export async function withProgress<T>(source: Source, work: (source: Source) => Promise<T>): Promise<T> {
  if (!process.stderr.isTTY) return work(source);
  source.progress = progressLine((text) => process.stderr.write(text));
  try {
    return await work(source);
  } finally {
    process.stderr.write(CLEAR_LINE);
  }
}

function progressLine(show: (text: string) => void): Progress {
  let [current, count, shownAt] = ['', 0, performance.now()];
  return (phase, events) => {
    [current, count] = [phase, (phase === current ? count : 0) + events];
    if (performance.now() - shownAt < PROGRESS_EVERY_MS) return;
    shownAt = performance.now();
    // The cursor goes back to the start, so that a warning overwrites this line.
    show(`${CLEAR_LINE}${phase}: ${formatNumber(count)} events\r`);
  };
}

/** As `withSource`, for a command whose answer is incomplete if a record cannot be read: it then names it, and fails. */
export async function readSource<T>(
  options: LogReadOptions,
  work: (source: Source) => Promise<T>,
  streams = false,
): Promise<T> {
  const [result, damage] = await withSource(
    options,
    async (source) => [await work(source), source.damage] as const,
    streams,
  );
  for (const { position, message } of damage) console.error(printable(`Cannot read ${position}. ${message}`));
  if (damage.length > 0) process.exitCode = 1;
  return result;
}
