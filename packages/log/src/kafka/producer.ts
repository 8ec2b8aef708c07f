import { sizeOf } from '../appender.ts';
import type { NewRecord } from '../port.ts';
import { MAX_RECORD_BYTES } from '../topics.ts';
import type { Client } from './client.ts';
import { type Connection, PATIENCE_MS } from './connection.ts';
import type { Cluster } from './kafkajs.ts';
import { groupBy, leaderOf } from './partitions.ts';

const ALL_REPLICAS = -1;
/** The most that Kafka's framing adds to a record. */
const FRAMING_BYTES = 32;

interface Placed extends NewRecord {
  readonly partition: number;
}

/**
 * Writes the records, one request to a broker at a time. Not idempotent: kafkajs's sequence numbers can make a broker
 * acknowledge a record that it did not store, whereas a duplicate is harmless.
 */
export async function produce(connection: Connection, records: readonly NewRecord[]): Promise<void> {
  for (const chunk of chunksOf(records)) {
    const topics = [...new Set(chunk.map((record) => record.topic))];
    let unsent: readonly NewRecord[] = chunk;
    await connection.insist({ action: `append to ${topics.join(', ')}`, topics }, async ({ cluster }) => {
      const { client } = connection;
      const shares = [...groupBy(place(client, cluster, unsent), (record) => leaderOf(client, cluster, record))];
      const results = await Promise.allSettled(shares.map(([leader, share]) => send(client, cluster, leader, share)));
      unsent = shares.flatMap(([, share], index) => (results[index]?.status === 'fulfilled' ? [] : share));
      for (const result of results) if (result.status === 'rejected') throw result.reason;
    });
  }
}

/** A broker limits the size of a batch, and not only that of a record. */
function* chunksOf(records: readonly NewRecord[]): Iterable<NewRecord[]> {
  let chunk: NewRecord[] = [];
  let bytes = 0;
  for (const record of records) {
    const size = sizeOf(record) + FRAMING_BYTES;
    if (chunk.length > 0 && bytes + size > MAX_RECORD_BYTES) {
      yield chunk;
      [chunk, bytes] = [[], 0];
    }
    chunk.push(record);
    bytes += size;
  }
  yield chunk;
}

function place(client: Client, cluster: Cluster, records: readonly NewRecord[]): Placed[] {
  const { partitionOf } = client.kafkajs;
  return records.map((record) => {
    const topic = client.nameOf(record.topic);
    const partitionMetadata = cluster.findTopicPartitionMetadata(topic);
    const message = { key: record.key, value: null };
    return { ...record, partition: partitionOf({ topic, partitionMetadata, message }) };
  });
}

async function send(client: Client, cluster: Cluster, nodeId: string, records: readonly Placed[]): Promise<void> {
  const topicData = [...groupBy(records, (record) => record.topic)].map(([topic, ofTopic]) => ({
    topic: client.nameOf(topic),
    partitions: [...groupBy(ofTopic, (record) => record.partition)].map(([partition, messages]) => ({
      partition,
      messages: messages.map(({ key, value }) => ({ key, value })),
    })),
  }));
  const broker = await cluster.findBroker({ nodeId });
  await broker.produce({ topicData, acks: ALL_REPLICAS, timeout: PATIENCE_MS });
}
