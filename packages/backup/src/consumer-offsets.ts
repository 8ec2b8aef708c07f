import { setTimeout as sleep } from 'node:timers/promises';
import type { ServiceName } from '@stile/config';
import type { EventLog, Topic } from '@stile/log';
import { warn } from '@stile/terminal';

const GROUPS: Partial<Record<Topic, ServiceName>> = { requests: 'loa-decision', decisions: 'response-signer' };
const STALL_MS = 30_000;

/** Moves a topic's consumer group to its end, or the first new logins would queue behind all the old ones. */
export async function skipRestoredLogins(
  log: EventLog,
  topic: Topic,
  lastOffsets: ReadonlyMap<number, number>,
): Promise<void> {
  const group = GROUPS[topic];
  if (group === undefined || lastOffsets.size === 0) return;
  const open = new Map(lastOffsets);
  let movedAt = performance.now();
  const consumer = await log.consume(topic, group, async ({ partition, offset }) => {
    movedAt = performance.now();
    if (open.get(partition) === offset) open.delete(partition);
  });
  while (open.size > 0 && performance.now() - movedAt < STALL_MS) await sleep(50);
  await consumer.stop();
  if (open.size > 0) warn(`${group} could not be moved past the old logins, so its first start may be slow.`);
}
