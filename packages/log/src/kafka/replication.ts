import type { Admin, PartitionMetadata } from 'kafkajs';
import type { StorageFinding } from '../port.ts';

export const USUAL_REPLICAS = 3;

/** Kafka lists only the brokers that run. One that is down is known by the replicas that it holds, of any topic. */
export async function countBrokers(admin: Admin): Promise<{ running: number; known: number }> {
  const { brokers } = await admin.describeCluster();
  const { topics } = await admin.fetchTopicMetadata();
  const holders = topics.flatMap(({ partitions }) => partitions.flatMap(({ replicas }) => replicas));
  return { running: brokers.length, known: new Set([...brokers.map(({ nodeId }) => nodeId), ...holders]).size };
}

export function replicationFindings(
  name: string,
  partitions: readonly PartitionMetadata[],
  wanted: number,
): StorageFinding[] {
  const findings: StorageFinding[] = [];
  const list = (matches: (partition: PartitionMetadata) => boolean): string =>
    partitions
      .filter(matches)
      .map(({ partitionId }) => partitionId)
      .sort((one, other) => one - other)
      .join(', ');

  const leaderless = list(({ leader }) => leader < 0);
  if (leaderless) {
    const message = `${name} has no leader for partition ${leaderless}. Start the brokers that hold it.`;
    findings.push({ severity: 'problem', code: 'kafka-no-leader', message });
  }
  const fewest = Math.min(...partitions.map(({ replicas }) => replicas.length));
  if (fewest < wanted) {
    const message = `${name} has a replication factor of ${fewest}, and this cluster can hold ${wanted}, so the loss of a broker can stop logins or lose records. Add replicas with kafka-reassign-partitions.`;
    findings.push({ severity: 'warning', code: 'kafka-few-replicas', message });
  }
  const behind = list(({ leader, isr, replicas }) => leader >= 0 && isr.length < replicas.length);
  if (behind) {
    const message = `${name} has replicas that are not in sync, for partition ${behind}. Start the brokers that are down.`;
    findings.push({ severity: 'warning', code: 'kafka-replicas-behind', message });
  }
  return findings;
}
