import { sizeOf } from '../appender.ts';
import type { NewRecord } from '../port.ts';
import { MAX_RECORD_BYTES } from '../topics.ts';
import type { Client } from './client.ts';
import { type Connection, PATIENCE_MS } from './connection.ts';
import { exchange, readTopics, writeTopics } from './exchange.ts';
import type { Cluster } from './kafkajs.ts';
import { partitionOf } from './partitioner.ts';
import { countPartitions, groupBy, leaderOf } from './partitions.ts';
import { writeBatch } from './record-batch.ts';
import { Writer } from './wire.ts';

const ALL_REPLICAS = -1;
const NO_TRANSACTION = -1;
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
  return records.map(({ topic, key, value }) => {
    const count = client.pinnedPartitions[topic] ?? countPartitions(client, cluster, [topic]);
    return { topic, key, value, partition: partitionOf(key, count) };
  });
}

async function send(client: Client, cluster: Cluster, nodeId: string, records: readonly Placed[]): Promise<void> {
  const topics = new Map<string, [number, Placed[]][]>();
  let batches = 0;
  for (const [topic, ofTopic] of groupBy(records, (record) => record.topic)) {
    const partitions = groupBy(ofTopic, (record) => record.partition);
    topics.set(client.nameOf(topic), [...partitions]);
    batches += partitions.size;
  }
  const now = Date.now();
  const out = new Writer(records.reduce((sum, record) => sum + sizeOf(record) + FRAMING_BYTES, 128 * (batches + 1)));
  out.int16(NO_TRANSACTION).int16(ALL_REPLICAS).int32(PATIENCE_MS);
  writeTopics(out, topics, ([partition, batch]) => writeBatch(client.kafkajs, out.int32(partition), batch, now));

  const { errorCodes } = await exchange(cluster, nodeId, 'Produce', out, (reply) => ({
    errorCodes: readTopics(reply, () => {
      const [_partition, errorCode] = [reply.int32(), reply.int16()];
      // The batch's offset and time, and the partition's start.
      reply.skip(24);
      return errorCode;
    }),
    clientSideThrottleTime: reply.int32(),
  }));
  const failure = errorCodes.find((code) => code !== 0);
  if (failure !== undefined) throw client.kafkajs.errorFromCode(failure);
  if (errorCodes.length !== batches) throw new Error('the broker did not acknowledge every partition.');
}
