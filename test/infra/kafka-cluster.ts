import { freeAddresses, type KafkaNode, type KafkaOptions, newClusterId, startNode, withAdmin } from './kafka.ts';
import { startTogether, until } from './server.ts';

const SIZE = 3;

export interface KafkaCluster {
  readonly addresses: string[];
  /** Node n is at index n - 1. Each is a controller too, so the cluster works while two run. */
  readonly brokers: readonly KafkaNode[];
  /** The broker that leads a partition now. */
  leaderOf(topic: string, partition?: number): Promise<KafkaNode>;
  /** Resolves once all brokers are back and hold every record, so that another may be killed. */
  whenInSync(): Promise<void>;
  stop(): Promise<void>;
}

export async function startKafkaCluster(options: KafkaOptions = {}): Promise<KafkaCluster> {
  const free = await freeAddresses(2 * SIZE);
  const [addresses, controllers] = [free.slice(0, SIZE), free.slice(SIZE)];
  const clusterId = newClusterId();
  const brokers = await startTogether(
    addresses.map((address, index) => startNode({ id: index + 1, clusterId, address, controllers }, options)),
  );

  return {
    addresses,
    brokers,
    leaderOf: (topic, partition = 0) =>
      until(`${topic} has no leader`, async () => {
        const { topics } = await withAdmin(addresses, (admin) => admin.fetchTopicMetadata({ topics: [topic] }));
        const leader = topics[0]?.partitions.find(({ partitionId }) => partitionId === partition)?.leader;
        return brokers[(leader ?? 0) - 1];
      }),
    async whenInSync(): Promise<void> {
      await until('The brokers are not in sync', async () => {
        const { topics } = await withAdmin(addresses, (admin) => admin.fetchTopicMetadata());
        return topics.every(({ partitions }) =>
          partitions.every(({ isr, replicas }) => isr.length === replicas.length),
        );
      });
    },
    async stop(): Promise<void> {
      await Promise.all(brokers.map(({ server }) => server.stop()));
    },
  };
}
