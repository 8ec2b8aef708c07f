import type { Sealer } from '@stile/keys';
import type { LogRecord, Topic } from '@stile/log';
import { type AssuranceView, type EventStore, formatPosition, rangeOfRecord } from '@stile/projections';

/** The topics that the view of tokens does not read. */
export const PAST_TOPICS = ['policy', 'schemas', 'requests', 'decisions', 'responses'] as const;

/** Leaves out the records that the operator has skipped or accepted. Values are dropped, to save memory. */
export async function unreadableRecords(
  eventStore: EventStore,
  topics: readonly Topic[],
  skip: readonly string[],
): Promise<LogRecord[]> {
  const found: LogRecord[] = [];
  for (const topic of topics) {
    for await (const batch of eventStore.log.read(topic)) {
      const unreadable =
        topic === 'schemas'
          ? batch.filter(({ damage }) => damage !== undefined)
          : (await eventStore.decode(batch)).filter(({ event }) => event === undefined).map(({ record }) => record);
      for (const record of unreadable) {
        if (!skip.includes(formatPosition(record)) && !eventStore.identity.isAccepted(rangeOfRecord(record)))
          found.push({ ...record, value: null });
      }
    }
  }
  return found;
}

/** The keys, in `personal`, of the items that personal.key does not open. */
export function unopenableItems(view: AssuranceView, personal: Sealer): string[] {
  const keys: string[] = [];
  for (const [subject] of view.users()) {
    for (const item of view.items(subject)) {
      const sealed = view.sealed(subject, item);
      if (sealed && personal.open(`personal ${subject}:${item}`, sealed) === undefined) keys.push(`${subject}:${item}`);
    }
  }
  return keys;
}
