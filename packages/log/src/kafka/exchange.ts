import type { Cluster } from './kafkajs.ts';
import { Reader, type Writer } from './wire.ts';

/** The requests on a login's path, which Stile encodes itself. Every broker from 2.3 on speaks these versions. */
const APIS = {
  Produce: { apiKey: 0, apiVersion: 7 },
  Fetch: { apiKey: 1, apiVersion: 11 },
  ListOffsets: { apiKey: 2, apiVersion: 3 },
} as const;

export interface Reply {
  /** kafkajs holds the next request back for so many milliseconds, as a quota demands. */
  readonly clientSideThrottleTime: number;
}

/** One request to one broker, over kafkajs's connection to it. */
export async function exchange<Decoded extends Reply>(
  cluster: Cluster,
  nodeId: string,
  apiName: keyof typeof APIS,
  body: Writer,
  decode: (reply: Reader) => Decoded,
): Promise<Decoded> {
  const { apiKey, apiVersion } = APIS[apiName];
  // All that kafkajs asks of its own encoder.
  const encoded = { buf: body.bytes, buffer: body.written };
  const { connectionPool } = await cluster.findBroker({ nodeId });
  return connectionPool.send({
    request: { apiKey, apiVersion, apiName, encode: () => encoded },
    response: { decode: (payload) => decode(new Reader(payload)), parse: (reply) => reply },
  });
}

/** Requests and replies alike list topics, and under each its partitions. */
export function writeTopics<Part>(
  out: Writer,
  topics: ReadonlyMap<string, readonly Part[]>,
  writePart: (part: Part) => void,
): void {
  out.int32(topics.size);
  for (const [name, parts] of topics) {
    out.string(name).int32(parts.length);
    for (const part of parts) writePart(part);
  }
}

export function readTopics<Part>(reply: Reader, readPart: (name: string) => Part): Part[] {
  const parts: Part[] = [];
  for (let topics = reply.int32(); topics > 0; topics--) {
    const name = reply.string();
    for (let left = reply.int32(); left > 0; left--) parts.push(readPart(name));
  }
  return parts;
}
