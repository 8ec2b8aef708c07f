import { setFlagsFromString } from 'node:v8';
import { ExportSource, figure, LogSource, type Progress, type Source } from '@stile/analysis';
import type { Settings } from '@stile/config';
import { holdsEmbeddedLog } from '@stile/log';
import type { EventStore } from '@stile/projections';
import { loadCommandSettings } from '../configured.ts';
import { printable } from '../output.ts';
import { warn, withEventStore } from '../storage.ts';
import type { LogReadOptions } from './scope.ts';

// Tokens are read first and kept, from which V8 concludes that every decoded event will be. Millions of them would then
// be born old, which takes half as much memory again.
setFlagsFromString('--no-allocation-site-pretenuring');

const PROGRESS_EVERY_MS = 250;
const CLEAR_LINE = '\r\x1b[K';

/** Opening an embedded log would create it, so one that is not there is given as undefined. */
export function withExistingJournal<T>(settings: Settings, work: (eventStore?: EventStore) => Promise<T>): Promise<T> {
  const { storage } = settings;
  if (storage.mode !== 'embedded' || holdsEmbeddedLog(storage.data)) return withEventStore(settings, work);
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
  const settings = await loadCommandSettings(options);
  return withExistingJournal(settings, (eventStore) => run(logSource(eventStore, settings)));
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
    show(`${CLEAR_LINE}${phase}: ${figure(count)} events\r`);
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
