import type { Settings } from '@stile/config';
import type { EventStore } from '@stile/projections';
import type { RunningService } from '@stile/server';
import type { Logger } from '@stile/telemetry';

const INTERVAL_MS = 3_600_000;
/** Keys are hashed to partitions. With this many for each, one partition in e^16 gets none, and the next round uses other keys. */
const KEYS_PER_PARTITION = 16;

/**
 * Kafka compacts only closed segments, and closes one only at a write. So erased data would stay in a quiet partition
 * for ever, if nothing wrote there. This writes tombstones for unused keys to every partition.
 */
export async function triggerCompaction(eventStore: EventStore, partitions: number, round: number): Promise<void> {
  // New records would hide that a topic was cut short.
  if (eventStore.health.damageToViews() !== undefined) return;
  const keys = Array.from({ length: partitions * KEYS_PER_PARTITION }, (_, index) => `compaction:${round}-${index}`);
  await eventStore.erase('personal', keys);
  await eventStore.erase('usage', keys);
}

/** The embedded log needs none of this: it erases at once. */
export function scheduleCompaction(
  eventStore: EventStore,
  { storage }: Settings,
  logger: Logger,
): Pick<RunningService, 'stop'> {
  const trigger = (partitions: number): Promise<void> =>
    triggerCompaction(eventStore, partitions, new Date().getUTCHours()).catch((error) =>
      logger.warn({ error }, 'The write that lets Kafka drop erased data failed. The next try is in an hour.'),
    );
  const timer = storage.mode === 'clustered' ? setInterval(trigger, INTERVAL_MS, storage.kafka.partitions) : undefined;
  return { stop: async () => clearInterval(timer) };
}
