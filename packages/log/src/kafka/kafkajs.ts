// All that Stile uses of kafkajs beyond its public interface. The version is pinned, and the tests cover each use.
import { createRequire } from 'node:module';
import type * as Public from 'kafkajs';

interface GroupRequest {
  readonly groupId: string;
  readonly memberId: string;
}

export interface Broker extends Public.Broker {
  readonly connectionPool: {
    send<Reply>(exchange: {
      request: unknown;
      response: { decode(payload: Buffer): Reply; parse(reply: Reply): Reply };
    }): Promise<Reply>;
  };
  createTopics(request: { topics: Public.ITopicConfig[]; timeout: number }): Promise<unknown>;
  describeConfigs(request: { resources: Public.ResourceConfigQuery[] }): Promise<Public.DescribeConfigResponse>;
  findGroupCoordinator(request: {
    groupId: string;
    coordinatorType: number;
  }): Promise<{ coordinator: { nodeId: number } }>;
  joinGroup(
    request: GroupRequest & { sessionTimeout: number; rebalanceTimeout: number; groupProtocols: Public.GroupState[] },
  ): Promise<{ generationId: number; leaderId: string; memberId: string; members: Public.GroupMember[] }>;
  syncGroup(
    request: GroupRequest & { generationId: number; groupAssignment: Public.GroupMemberAssignment[] },
  ): Promise<{ memberAssignment: Buffer }>;
  heartbeat(request: GroupRequest & { groupGenerationId: number }): Promise<unknown>;
  leaveGroup(request: GroupRequest): Promise<unknown>;
}

export interface Cluster extends Public.Cluster {
  readonly brokerPool: { findConnectedBroker(): Promise<Broker> };
  findBroker(node: { nodeId: string }): Promise<Broker>;
}

export interface KafkaJs {
  readonly api: Omit<typeof Public, 'default'>;
  readonly crc32c: (bytes: Buffer) => number;
  /** Throws for a compression that kafkajs lacks. */
  readonly codecOf: (batchAttributes: number) => { decompress(bytes: Buffer): Promise<Buffer> } | null;
  readonly errorFromCode: (code: number) => Error;
  readonly createCluster: (config: Public.KafkaConfig) => { cluster: Cluster; logger: Public.Logger };
}

interface RequestQueue {
  readonly pending: readonly unknown[];
  scheduleCheckPendingRequests(): void;
}

const METADATA_MAX_AGE_MS = 30_000;
let loaded: Promise<KafkaJs> | undefined;

export function loadKafkaJs(): Promise<KafkaJs> {
  loaded ??= load();
  return loaded;
}

async function load(): Promise<KafkaJs> {
  const { default: api } = await import('kafkajs');
  const require = createRequire(import.meta.url);
  stopIdleTimer(require('kafkajs/src/network/requestQueue').prototype);
  return {
    api,
    crc32c: require('kafkajs/src/protocol/recordBatch/crc32C/crc32C'),
    codecOf: require('kafkajs/src/protocol/message/compression').lookupCodecByAttributes,
    errorFromCode: require('kafkajs/src/protocol/error').createErrorFromCode,
    createCluster(config): ReturnType<KafkaJs['createCluster']> {
      const kafka = new api.Kafka(config);
      const factory = Object.getOwnPropertySymbols(kafka).find((key) => key.description?.endsWith(':createCluster'));
      if (!factory) throw new TypeError('This is not the version of kafkajs that Stile pins.');
      const cluster: Cluster = Reflect.get(
        kafka,
        factory,
      )({
        metadataMaxAge: METADATA_MAX_AGE_MS,
        allowAutoTopicCreation: false,
      });
      return { cluster, logger: kafka.logger() };
    },
  };
}

/** With nothing pending, kafkajs re-arms this timer every millisecond, on every connection, for ever. */
function stopIdleTimer(prototype: RequestQueue): void {
  const schedule = prototype.scheduleCheckPendingRequests;
  prototype.scheduleCheckPendingRequests = function (this: RequestQueue): void {
    if (this.pending.length > 0) schedule.call(this);
  };
}
