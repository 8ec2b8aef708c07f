import { type KafkaOptions, startKafka } from './kafka.ts';
import { requireRedis, startRedis } from './redis.ts';

export { Authority } from './certificates.ts';
export { type KafkaCluster, startKafkaCluster } from './kafka-cluster.ts';
export { type SecuredKafka, startSecuredKafka } from './kafka-secured.ts';
export { type SentinelSet, startRedisWithSentinel } from './redis-sentinel.ts';
export { tool } from './tools.ts';
export { startKafka, startRedis };

/** The line that `npm run infra` prints. */
export interface InfraAddresses {
  readonly kafka: string[];
  readonly redis: string;
}

export interface Infra extends InfraAddresses {
  /** Ends both servers, and removes their data. */
  stop(): Promise<void>;
}

/** Starts Kafka and Redis on free loopback ports, and resolves once both answer. */
export async function startInfra(options: KafkaOptions = {}): Promise<Infra> {
  requireRedis();
  const kafka = await startKafka(options);
  try {
    const redis = await startRedis(options);
    return {
      kafka: [kafka.address],
      redis: redis.url,
      async stop(): Promise<void> {
        await Promise.all([kafka.server.stop(), redis.server.stop()]);
      },
    };
  } catch (error) {
    await kafka.server.stop();
    throw error;
  }
}

/** The servers that the system tests share. A test keeps to a prefix of its own on them. */
export function sharedInfra(): InfraAddresses {
  if (!process.env.TEST_INFRA) throw new Error('TEST_INFRA is not set. Run this test with npm run test:system.');
  return JSON.parse(process.env.TEST_INFRA);
}
