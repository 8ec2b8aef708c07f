import type { BrokerMetadata } from 'kafkajs';
import type { PartitionRange, Topic } from '../port.ts';
import { TOPIC_RULES, TOPICS } from '../topics.ts';
import type { Client } from './client.ts';
import { Connection, PATIENCE_MS } from './connection.ts';
import { kafkaCodeOf } from './failures.ts';
import type { Broker, Cluster } from './kafkajs.ts';
import { END, listOffsets, START, samePartition } from './partitions.ts';
import { faultsOf, settingsFor } from './topic-settings.ts';

const CREATE_MS = 30_000;

export function missingTopics(client: Client): Promise<Topic[]> {
  return ask(client, 'list the topics', async (broker) => {
    const found = await Promise.all(TOPICS.map((topic) => metadataOf(client, broker, topic)));
    return TOPICS.filter((_, index) => !found[index]);
  });
}

/** Resolves once the leader of each new partition answers. */
export async function ensureTopics(client: Client): Promise<Topic[]> {
  const missing = await missingTopics(client);
  if (missing.length === 0) return [];
  const created: Topic[] = [];
  const create = async (broker: Broker): Promise<void> => {
    const replicas = client.options.replicationFactor ?? Math.min(3, (await broker.metadata([])).brokers.length);
    for (const topic of missing) if (await createTopic(client, broker, topic, replicas)) created.push(topic);
  };
  await ask(client, 'create the topics', create, { limitMs: CREATE_MS });
  await ask(client, 'reach the new topics', (_, cluster) => listOffsets(client, cluster, missing, END), {
    limitMs: CREATE_MS,
    topics: missing,
  });
  return created;
}

export function partitionRanges(client: Client, topics: readonly Topic[]): Promise<PartitionRange[]> {
  const list = async (_broker: Broker, cluster: Cluster): Promise<PartitionRange[]> => {
    const starts = await listOffsets(client, cluster, topics, START);
    const ends = await listOffsets(client, cluster, topics, END);
    return ends.map(({ offset: end, ...place }) => {
      const start = starts.find((each) => samePartition(each, place))?.offset ?? end;
      return { ...place, origin: 0, start, end };
    });
  };
  return ask(client, `list the partitions of ${topics.join(', ')}`, list, { topics });
}

export function misconfiguredTopics(client: Client): Promise<string[]> {
  return ask(client, 'read the settings of the topics', async (broker) => {
    const faults = await Promise.all(TOPICS.map((topic) => inspect(client, broker, topic)));
    return faults.flat();
  });
}

async function inspect(client: Client, broker: Broker, topic: Topic): Promise<string[]> {
  const partitions = (await metadataOf(client, broker, topic))?.topicMetadata[0]?.partitionMetadata;
  if (!partitions) return [];
  const name = client.nameOf(topic);
  const type = client.kafkajs.api.ConfigResourceTypes.TOPIC;
  const { resources } = await broker.describeConfigs({ resources: [{ type, name }] });
  const entries = resources.flatMap((resource) => resource.configEntries);
  return faultsOf(topic, name, {
    settings: Object.fromEntries(entries.map((entry) => [entry.configName, entry.configValue])),
    partitions: partitions.length,
    replicas: Math.min(...partitions.map((partition) => partition.replicas.length)),
  });
}

/** False if another process was first. */
async function createTopic(client: Client, broker: Broker, topic: Topic, replicas: number): Promise<boolean> {
  const config = {
    topic: client.nameOf(topic),
    numPartitions: TOPIC_RULES[topic].totalOrder ? 1 : client.options.partitions,
    replicationFactor: replicas,
    configEntries: Object.entries(settingsFor(topic, replicas)).map(([name, value]) => ({ name, value })),
  };
  try {
    await broker.createTopics({ topics: [config], timeout: CREATE_MS });
    return true;
  } catch (error) {
    if (kafkaCodeOf(error) === 'TOPIC_ALREADY_EXISTS') return false;
    if (kafkaCodeOf(error) !== 'INVALID_REPLICATION_FACTOR') throw error;
    const reason = `it has fewer than ${replicas} brokers. Start more, or lower kafka.replicationFactor.`;
    throw client.failure(`create ${config.topic}`, reason);
  }
}

/** One topic a request, because kafkajs fails a whole reply for one unknown topic. */
async function metadataOf(client: Client, broker: Broker, topic: Topic): Promise<BrokerMetadata | undefined> {
  try {
    return await broker.metadata([client.nameOf(topic)]);
  } catch (error) {
    if (kafkaCodeOf(error) === 'UNKNOWN_TOPIC_OR_PARTITION') return undefined;
    throw error;
  }
}

async function ask<Result>(
  client: Client,
  action: string,
  work: (broker: Broker, cluster: Cluster) => Promise<Result>,
  { limitMs = PATIENCE_MS, topics = [] }: { limitMs?: number; topics?: readonly Topic[] } = {},
): Promise<Result> {
  const connection = new Connection(client);
  try {
    return await connection.insist({ action, topics, limitMs }, async ({ cluster }) =>
      work(await cluster.brokerPool.findConnectedBroker(), cluster),
    );
  } finally {
    connection.close();
  }
}
