// This folder holds all that Stile uses of kafkajs beyond its public API. The version is pinned, and kafkajs.test.ts
// fails if it changes.
import { createRequire } from 'node:module';
import type * as Public from 'kafkajs';
import { registerCodecs } from '../codecs.ts';
import { checkedDecoder } from './checked-decoder.ts';

export type KafkaJs = Omit<typeof Public, 'default'>;

export const METADATA_MAX_AGE_MS = 10_000;
export const READ_UNCOMMITTED = 0;

const require = createRequire(import.meta.url);
let loaded: Promise<KafkaJs> | undefined;

export function loadKafkaJs(): Promise<KafkaJs> {
  loaded ??= import('kafkajs').then(({ default: kafkajs }) => {
    stopIdleTimer();
    checkFetchedBatches();
    allowLeaderlessPartitions();
    registerCodecs(kafkajs);
    return kafkajs;
  });
  return loaded;
}

/** kafkajs's consumer cannot read without a group, so views fetch from the cluster client that lies beneath it. */
export function createCluster(kafka: Public.Kafka): Public.Cluster {
  const factory = Object.getOwnPropertySymbols(kafka).find((key) => key.description?.endsWith(':createCluster'));
  if (!factory) throw new TypeError('This is not the version of kafkajs that Stile pins.');
  const create: (options: object) => Public.Cluster = Reflect.get(kafka, factory);
  return create({
    metadataMaxAge: METADATA_MAX_AGE_MS,
    allowAutoTopicCreation: false,
    isolationLevel: READ_UNCOMMITTED,
  });
}

/** What kafkajs tells only to its logger. */
export type Notice =
  | { readonly kind: 'throttled'; readonly ms: number }
  | { readonly kind: 'no-coordinator'; readonly error: unknown }
  | { readonly kind: 'offset-reset'; readonly partition: number };

export function parseNotice({ log }: Public.LogEntry): Notice | undefined {
  const { message } = log;
  if (typeof message !== 'string') return undefined;
  if (message.startsWith('Client side throttling')) return { kind: 'throttled', ms: Number(/\d+/.exec(message)) };
  if (message === 'Tried to find group coordinator') return { kind: 'no-coordinator', error: log.error };
  if (message.startsWith('Offset out of range, resetting')) return { kind: 'offset-reset', partition: log.partition };
  return undefined;
}

/** With nothing pending, kafkajs re-arms this timer every millisecond, on every connection, for ever. */
function stopIdleTimer(): void {
  const { prototype } = require('kafkajs/src/network/requestQueue');
  const schedule = prototype.scheduleCheckPendingRequests;
  prototype.scheduleCheckPendingRequests = function (this: { readonly pending: readonly unknown[] }): void {
    if (this.pending.length > 0) schedule.call(this);
  };
}

/** kafkajs verifies no checksum, and never gets past a batch that compaction has emptied. */
function checkFetchedBatches(): void {
  const path = require.resolve('kafkajs/src/protocol/requests/fetch/v4/decodeMessages');
  require(path);
  (require.cache[path] as NodeJS.Module).exports = checkedDecoder({
    Decoder: require('kafkajs/src/protocol/decoder'),
    decodeBatch: require('kafkajs/src/protocol/recordBatch/v0/decoder'),
    // kafkajs's own is written in JavaScript, and would add half to the time of decoding.
    crc32c: require('@node-rs/crc32').crc32c,
  });
  // A response that is already loaded holds the unchecked function.
  for (const file of Object.keys(require.cache)) {
    if (/kafkajs.src.protocol.requests.fetch.v\d+.response\.js$/.test(file)) delete require.cache[file];
  }
}

/**
 * admin() asks about every topic of the cluster before it creates one, and kafkajs fails the whole reply if any
 * partition, whoever owns it, has no leader. With this, only a request to that partition fails.
 */
function allowLeaderlessPartitions(): void {
  for (const version of require('kafkajs/src/protocol/requests/metadata').versions) {
    const response = require(`kafkajs/src/protocol/requests/metadata/v${version}/response`);
    const { parse } = response;
    response.parse = async (reply: Public.BrokerMetadata): Promise<Public.BrokerMetadata> => {
      await parse({ topicMetadata: reply.topicMetadata.map((topic) => ({ ...topic, partitionMetadata: [] })) });
      return reply;
    };
  }
}
