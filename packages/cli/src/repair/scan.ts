import { type AssuranceView, type Journal, positionOf, rangeOfRecord } from '@stile/journal';
import type { LogRecord, Topic } from '@stile/log';
import type { Sealer } from '@stile/runtime';

/** The topics that the view of tokens does not read. */
export const PAST_TOPICS = ['policy', 'schemas', 'requests', 'decisions', 'responses'] as const;

/** Less those that the operator has listed or accepted. Their values are left out, to save memory. */
export async function unreadableRecords(
  journal: Journal,
  topics: readonly Topic[],
  skip: readonly string[],
): Promise<LogRecord[]> {
  const found: LogRecord[] = [];
  for (const topic of topics) {
    for await (const batch of journal.log.read(topic)) {
      const unreadable =
        topic === 'schemas'
          ? batch.filter(({ damage }) => damage !== undefined)
          : (await journal.decode(batch)).filter(({ event }) => event === undefined).map(({ record }) => record);
      for (const record of unreadable) {
        if (!skip.includes(positionOf(record)) && !journal.identity.isAccepted(rangeOfRecord(record)))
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
