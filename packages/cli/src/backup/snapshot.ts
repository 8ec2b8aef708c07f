import { isBoundToThisLog } from '@stile/journal';
import type { EventLog, LogRecord, Topic } from '@stile/log';
import { StileError } from '@stile/runtime';
import { RESTORE_KEY } from './unfinished.ts';

export type Sink = (records: readonly LogRecord[]) => Promise<void>;

/** Effects before their causes, so that whatever is copied has its cause in a topic that is copied later. */
const HISTORY = ['responses', 'decisions', 'requests'] as const;
/** These refer to each other in both directions, so they are copied as they were at one instant. */
const STATE = ['assurance', 'personal', 'policy'] as const;
const QUIET_WITHIN_MS = 120_000;

/** Gives the sink a consistent copy of a log that others are writing to. */
export async function snapshot(log: EventLog, history: boolean, sink: Sink): Promise<void> {
  const isErased = await erasuresIn(log);
  const keep: Sink = (records) =>
    sink(
      records.filter(
        (record) =>
          !isErased(record) && !isBoundToThisLog(record) && !(record.topic === 'schemas' && record.key === RESTORE_KEY),
      ),
    );
  const copy = async (topic: Topic): Promise<void> => {
    for await (const batch of log.read(topic)) await keep(batch);
  };
  for (const topic of history ? HISTORY : []) await copy(topic);
  await copyAtOneInstant(log, keep);
  await copy('usage');
  await copy('schemas');
}

/** Kafka keeps an erased value until it compacts. A backup must not give it a longer life. */
async function erasuresIn(log: EventLog): Promise<(record: LogRecord) => boolean> {
  const tombstones = new Map<string, number>();
  for await (const batch of log.read('personal')) {
    for (const { key, value, offset } of batch) if (value === null) tombstones.set(key, offset);
  }
  return ({ topic, key, offset }) => topic === 'personal' && offset < (tombstones.get(key) ?? 0);
}

/** If catching up brings nothing new, then the copy is the log as it was when that catching up began. */
async function copyAtOneInstant(log: EventLog, sink: Sink): Promise<void> {
  let batches = 0;
  let isOpen = true;
  let failure: { readonly error: unknown } | undefined;
  let writing: Promise<void> | undefined;
  const follower = await log.follow(STATE, (batch) => {
    if (!isOpen) return undefined;
    batches++;
    // A follower gives a failed batch again, which would write part of it twice.
    writing = sink(batch).catch((error: unknown) => {
      [failure, isOpen] = [{ error }, false];
    });
    return writing;
  });
  try {
    await follower.catchUp();
    const deadline = performance.now() + QUIET_WITHIN_MS;
    for (let before = -1; before !== batches; await follower.catchUp()) {
      if (performance.now() > deadline) {
        throw new StileError('backup-contended', 'Tokens keep changing without a pause. Try again after the import.');
      }
      before = batches;
    }
  } finally {
    isOpen = false;
    await Promise.all([writing, follower.stop()]);
  }
  if (failure !== undefined) throw failure.error;
}
