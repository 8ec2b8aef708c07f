import type { Topic } from '../port.ts';
import { DAY_MS, isCompacted, RETENTION_MS, TOMBSTONE_RETENTION_MS, TOPIC_RULES } from '../topics.ts';

/** Kafka's default, which fits the largest record with its framing. */
const BATCH_BYTES = 1_048_588;
/** A follower that starts must reach the end before a record that it needs is compacted away. */
const MIN_COMPACTION_LAG_MS = DAY_MS / 24;
const LONGEST_ERASURE_MS = 30 * DAY_MS;
/** Redpanda has neither: Raft elects no stale leader, and commits to a majority. */
const OPTIONAL_SETTINGS = ['unclean.leader.election.enable', 'min.insync.replicas'];

type Settings = Readonly<Record<string, string>>;

export interface TopicState {
  readonly settings: Settings;
  readonly partitions: number;
  readonly replicas: number;
}

export function settingsFor(topic: Topic, replicas: number): Settings {
  const common = {
    'compression.type': 'producer',
    'max.message.bytes': String(BATCH_BYTES),
    'message.timestamp.type': 'LogAppendTime',
    'min.insync.replicas': replicas >= 3 ? '2' : '1',
    'unclean.leader.election.enable': 'false',
  };
  if (isCompacted(topic)) {
    return {
      ...common,
      'cleanup.policy': 'compact',
      'min.compaction.lag.ms': String(MIN_COMPACTION_LAG_MS),
      'max.compaction.lag.ms': String(DAY_MS),
      'delete.retention.ms': String(TOMBSTONE_RETENTION_MS),
    };
  }
  const retention = TOPIC_RULES[topic].keeps === 'everything' ? -1 : RETENTION_MS;
  return { ...common, 'cleanup.policy': 'delete', 'retention.ms': String(retention), 'retention.bytes': '-1' };
}

/** How long logins are kept is the operator's choice, so that is no fault. */
export function findSettingFaults(
  topic: Topic,
  name: string,
  { settings, partitions, replicas }: TopicState,
): string[] {
  const wanted = settingsFor(topic, replicas);
  const { keeps, totalOrder } = TOPIC_RULES[topic];
  const faults: string[] = [];
  function check(setting: string, harm: string, isSafe = (value: string) => value === wanted[setting]): void {
    const value = settings[setting] ?? 'unknown';
    if (value === 'unknown' && OPTIONAL_SETTINGS.includes(setting)) return;
    if (!isSafe(value)) faults.push(`${name} has ${setting}=${value}, ${harm}: set it to ${wanted[setting]}.`);
  }

  check('cleanup.policy', isCompacted(topic) ? 'which loses records or defeats erasure' : 'which loses records');
  check('unclean.leader.election.enable', 'which can lose acknowledged records');
  check('min.insync.replicas', 'which can lose acknowledged records', (value) => replicas < 3 || Number(value) >= 2);
  check('max.message.bytes', 'which refuses large records', (value) => Number(value) >= BATCH_BYTES);
  if (keeps === 'everything') {
    check('retention.ms', 'which deletes records that must be kept for ever');
    check('retention.bytes', 'which deletes records that must be kept for ever');
  }
  if (isCompacted(topic)) {
    // With -1, Redpanda keeps tombstones for ever.
    check(
      'delete.retention.ms',
      'so a reader can miss an erasure',
      (value) => value === '-1' || Number(value) >= DAY_MS,
    );
  }
  if (topic === 'personal') {
    check('max.compaction.lag.ms', 'so erased data stays on disk', (value) => Number(value) <= LONGEST_ERASURE_MS);
  }
  if (totalOrder && partitions !== 1) {
    faults.push(`${name} has ${partitions} partitions, so its records have no order: create it again with one.`);
  }
  return faults;
}
