import type { Position, Topic } from '../port.ts';
import type { Client } from './client.ts';
import { exchange, readTopics, writeTopics } from './exchange.ts';
import type { Cluster } from './kafkajs.ts';
import { Writer } from './wire.ts';

export const START = -2;
export const END = -1;
/** The replica id of a client that is no broker. */
export const CONSUMER = -1;
export const READ_UNCOMMITTED = 0;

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
  const places = topics.flatMap((topic) => {
    const count = countPartitions(client, cluster, [topic]);
    if (count === 0) throw incomplete(client, topic);
    return Array.from({ length: count }, (_, partition) => ({ topic, partition }));
  });
  const shares = [...groupBy(places, (place) => leaderOf(client, cluster, place))];
  return (await Promise.all(shares.map(([leader, share]) => askLeader(client, cluster, leader, share, when)))).flat();
}

async function askLeader(
  client: Client,
  cluster: Cluster,
  leader: string,
  places: readonly Place[],
  when: number,
): Promise<Position[]> {
  const out = new Writer(128 + 12 * places.length).int32(CONSUMER).int8(READ_UNCOMMITTED);
  const topics = groupBy(places, ({ topic }) => client.nameOf(topic));
  writeTopics(out, topics, ({ partition }) => out.int32(partition).int64(when));
  const { parts } = await exchange(cluster, leader, 'ListOffsets', out, (reply) => ({
    clientSideThrottleTime: reply.int32(),
    parts: readTopics(reply, (name) => ({
      name,
      partition: reply.int32(),
      errorCode: reply.int16(),
      timestamp: reply.int64(),
      offset: reply.int64(),
    })),
  }));
  return places.map(({ topic, partition }) => {
    const name = client.nameOf(topic);
    const part = parts.find((found) => found.partition === partition && found.name === name);
    if (part === undefined) throw incomplete(client, topic);
    if (part.errorCode !== 0) throw client.kafkajs.errorFromCode(part.errorCode);
    return { topic, partition, offset: part.offset };
  });
}

/** A partition that is left out must not count as one that has nothing new. */
function incomplete(client: Client, topic: Topic): Error {
  return new Error(`the offsets of ${client.nameOf(topic)} are incomplete.`);
}
