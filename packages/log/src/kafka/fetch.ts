import type { LogRecord, Position } from '../port.ts';
import type { Client } from './client.ts';
import { exchange, type Reply, readTopics, writeTopics } from './exchange.ts';
import type { Cluster } from './kafkajs.ts';
import { CONSUMER, groupBy, listOffsets, READ_UNCOMMITTED, START, samePartition } from './partitions.ts';
import { readBatches } from './record-batch.ts';
import { type Reader, Writer } from './wire.ts';

/** A broker sends the first batch whole, even if it is larger. */
const REPLY_BYTES = 1024 * 1024;
const OFFSET_OUT_OF_RANGE = 1;
const UNKNOWN = -1;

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
  readonly batches: Buffer | null;
}

/** One Fetch request to the leader of these partitions. It returns as soon as there is a record. */
export async function fetchFrom(
  client: Client,
  cluster: Cluster,
  nodeId: string,
  positions: readonly Position[],
  waitMs: number,
): Promise<Fetched> {
  const request = writeRequest(client, positions, waitMs);
  const { parts } = await exchange(cluster, nodeId, 'Fetch', request, (reply) => readReply(client, reply));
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
    } else if (part?.batches) {
      offset = await readBatches(client.kafkajs, part.batches, position, fetched.records);
    }
    fetched.next.push(offset === position.offset ? position : { ...position, offset });
  }
  return fetched;
}

function writeRequest(client: Client, positions: readonly Position[], waitMs: number): Writer {
  const out = new Writer(128 + 32 * positions.length);
  out.int32(CONSUMER).int32(waitMs).int32(1).int32(REPLY_BYTES).int8(READ_UNCOMMITTED);
  // No fetch session.
  out.int32(0).int32(-1);
  const topics = groupBy(positions, ({ topic }) => client.nameOf(topic));
  writeTopics(out, topics, ({ partition, offset }) => {
    // The unknowns are the leader's epoch and the partition's start.
    out.int32(partition).int32(UNKNOWN).int64(offset).int64(UNKNOWN).int32(REPLY_BYTES);
  });
  // No topics to forget, and no rack.
  return out.int32(0).string('');
}

function readReply(client: Client, reply: Reader): Reply & { readonly parts: Part[] } {
  const clientSideThrottleTime = reply.int32();
  const errorCode = reply.int16();
  if (errorCode !== 0) throw client.kafkajs.errorFromCode(errorCode);
  const _sessionId = reply.int32();
  const parts = readTopics(reply, (name): Part => {
    const partition = reply.int32();
    const errorCode = reply.int16();
    // Three offsets, the aborted transactions, and the preferred replica.
    reply.skip(24);
    reply.skip(16 * Math.max(0, reply.int32()) + 4);
    const length = reply.int32();
    return { name, partition, errorCode, batches: length > 0 ? reply.raw(length) : null };
  });
  return { clientSideThrottleTime, parts };
}
