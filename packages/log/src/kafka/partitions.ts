import type { Position } from '../delivery.ts';
import type { Topic } from '../port.ts';
import type { Client } from './client.ts';
import type { Cluster } from './kafkajs.ts';

export const START = -2;
export const END = -1;

type Place = Pick<Position, 'topic' | 'partition'>;

export function samePartition(one: Place, other: Place): boolean {
  return one.topic === other.topic && one.partition === other.partition;
}

export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

export function countPartitions(client: Client, cluster: Cluster, topics: readonly Topic[]): number {
  return topics.reduce((sum, topic) => sum + cluster.findTopicPartitionMetadata(client.nameOf(topic)).length, 0);
}

export function leaderOf(client: Client, cluster: Cluster, { topic, partition }: Place): string {
  const name = client.nameOf(topic);
  const found = cluster.findTopicPartitionMetadata(name).find(({ partitionId }) => partitionId === partition);
  if (!found || found.leader < 0) throw new Error(`partition ${partition} of ${name} has no leader.`);
  return String(found.leader);
}

/** Each partition's START, END, or first offset since a time (-1 if there is none). One request to each leader. */
export async function listOffsets(
  client: Client,
  cluster: Cluster,
  topics: readonly Topic[],
  when: number,
): Promise<Position[]> {
  const asked = topics.map((topic) => ({
    topic: client.nameOf(topic),
    partitions: cluster.findTopicPartitionMetadata(client.nameOf(topic)).map((p) => ({ partition: p.partitionId })),
    fromTimestamp: when,
  }));
  const replies = await cluster.fetchTopicsOffset(asked);
  return topics.flatMap((topic, index) => {
    const partitions = replies.find((reply) => reply.topic === client.nameOf(topic))?.partitions ?? [];
    // A partition that is left out must not count as one that has nothing new.
    if (partitions.length === 0 || partitions.length !== asked[index]?.partitions.length) {
      throw new Error(`the offsets of ${client.nameOf(topic)} are incomplete.`);
    }
    return partitions.map(({ partition, offset }) => ({ topic, partition, offset: Number(offset) }));
  });
}
