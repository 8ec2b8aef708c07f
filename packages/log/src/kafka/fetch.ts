import type { Position } from '../delivery.ts';
import type { LogRecord } from '../port.ts';
import type { Client } from './client.ts';
import type { Cluster, KafkaJs } from './kafkajs.ts';
import { groupBy, listOffsets, START, samePartition } from './partitions.ts';

/** A broker sends the first batch whole, even if it is larger. */
const REPLY_BYTES = 1024 * 1024;
const OFFSET_OUT_OF_RANGE = 1;
/** A batch starts with its first offset (8 bytes) and the length of the rest (4 bytes). */
const BATCH_PREFIX_BYTES = 12;

export interface Fetched {
  readonly records: LogRecord[];
  /** Where to go on, for each position that was asked for, in the same order. */
  readonly next: Position[];
  /** Positions past the end of their partition: the log has lost records that were read before. */
  readonly beyondEnd: Position[];
}

interface Part {
  readonly name: string;
  readonly partition: number;
  readonly errorCode: number;
  readonly batches: Buffer;
}

/** One Fetch request to the leader of these partitions. It returns as soon as there is a record. */
export async function fetchFrom(
  client: Client,
  cluster: Cluster,
  nodeId: string,
  positions: readonly Position[],
  waitMs: number,
): Promise<Fetched> {
  const parts = await request(client, cluster, nodeId, positions, waitMs);
  const fetched: Fetched = { records: [], next: [], beyondEnd: [] };
  let starts: Position[] | undefined;
  for (const position of positions) {
    const name = client.nameOf(position.topic);
    const part = parts.find((found) => found.partition === position.partition && found.name === name);
    let { offset } = position;
    if (part?.errorCode === OFFSET_OUT_OF_RANGE) {
      starts ??= await listOffsets(client, cluster, [...new Set(positions.map(({ topic }) => topic))], START);
      const start = starts.find((found) => samePartition(found, position))?.offset ?? 0;
      if (start > offset) offset = start;
      else fetched.beyondEnd.push(position);
    } else if (part?.errorCode) {
      throw client.kafkajs.errorFromCode(part.errorCode);
    } else if (part) {
      offset = await decodeBatches(client.kafkajs, part.batches, position, fetched.records);
    }
    fetched.next.push({ ...position, offset });
  }
  return fetched;
}

async function request(
  client: Client,
  cluster: Cluster,
  nodeId: string,
  positions: readonly Position[],
  maxWaitTime: number,
): Promise<Part[]> {
  const topics = [...groupBy(positions, ({ topic }) => topic)].map(([topic, ofTopic]) => ({
    topic: client.nameOf(topic),
    partitions: ofTopic.map(({ partition, offset }) => ({ partition, fetchOffset: offset, maxBytes: REPLY_BYTES })),
  }));
  const { kafkajs } = client;
  const fields = { replicaId: -1, isolationLevel: 0, maxWaitTime, minBytes: 1, maxBytes: REPLY_BYTES, topics };
  const broker = await cluster.findBroker({ nodeId });
  const { parts } = await broker.connectionPool.send({
    request: kafkajs.fetchRequestV11(fields),
    response: { decode: async (payload) => decodeReply(kafkajs, payload), parse: (reply) => reply },
  });
  return parts;
}

/** kafkajs's own decoder drops the batches that compaction has emptied, and without them a reader never gets past. */
function decodeReply(kafkajs: KafkaJs, payload: Buffer): { clientSideThrottleTime: number; parts: Part[] } {
  const reply = new kafkajs.Decoder(payload);
  const clientSideThrottleTime = reply.readInt32();
  const errorCode = reply.readInt16();
  if (errorCode !== 0) throw kafkajs.errorFromCode(errorCode);
  const _sessionId = reply.readInt32();
  const topics = reply.readArray(() => {
    const name = reply.readString();
    return reply.readArray(() => {
      const part = { name, partition: reply.readInt32(), errorCode: reply.readInt16() };
      const _endStableAndStartOffsets = [reply.readInt64(), reply.readInt64(), reply.readInt64()];
      const _abortedTransactions = reply.readArray(() => [reply.readInt64(), reply.readInt64()]);
      const _preferredReplica = reply.readInt32();
      return { ...part, batches: reply.readBytes() ?? Buffer.alloc(0) };
    });
  });
  return { clientSideThrottleTime, parts: topics.flat() };
}

/** Adds the records from this position on, and returns the offset after the last whole batch. */
async function decodeBatches(kafkajs: KafkaJs, bytes: Buffer, from: Position, into: LogRecord[]): Promise<number> {
  const { topic, partition } = from;
  let next = from.offset;
  for (let start = 0; start + BATCH_PREFIX_BYTES <= bytes.length; ) {
    const end = start + BATCH_PREFIX_BYTES + bytes.readUInt32BE(start + 8);
    if (end > bytes.length) break;
    const batch = await kafkajs.decodeBatch(new kafkajs.Decoder(bytes.subarray(start, end)));
    for (const { key, value, ...record } of batch.isControlBatch ? [] : batch.records) {
      const [offset, timestamp] = [Number(record.offset), Number(record.timestamp)];
      if (offset >= next) into.push({ topic, key: key?.toString() ?? '', value, partition, offset, timestamp });
    }
    next = Math.max(next, Number(batch.firstOffset) + batch.lastOffsetDelta + 1);
    start = end;
  }
  return next;
}
