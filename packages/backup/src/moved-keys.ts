import { type LogRecord, partitionForKey, type Topic } from '@stile/log';
import { type EventStore, STATE_TOPICS } from '@stile/projections';

/** The topics in which a key has records outside its partition, because partitions were added under an earlier release. */
export async function topicsWithMovedKeys({ log, identity }: EventStore): Promise<Topic[]> {
  const moved: Topic[] = [];
  for (const topic of STATE_TOPICS) {
    const present = (await log.partitions([topic])).length;
    if (present === 1) continue;
    const count = identity.partitionCount(topic) ?? present;
    for await (const batch of log.read(topic)) {
      if (batch.every(({ key, partition }) => partitionForKey(key, count) === partition)) continue;
      moved.push(topic);
      break;
    }
  }
  return moved;
}

/** Merges partitions by timestamp. Each partition keeps its own order, even where its clock went back. */
export function inOrderOfAppend(records: readonly LogRecord[]): LogRecord[] {
  const latest = new Map<string, number>();
  const timed = records.map((record) => {
    const place = `${record.topic}/${record.partition}`;
    const time = Math.max(record.timestamp, latest.get(place) ?? 0);
    latest.set(place, time);
    return { record, time };
  });
  const ordered = timed.sort((one, other) => one.time - other.time).map(({ record }) => record);
  const last = new Map(ordered.filter(({ topic }) => topic === 'personal').map((record) => [record.key, record]));
  return ordered.filter((record) => record.topic !== 'personal' || last.get(record.key) === record);
}
