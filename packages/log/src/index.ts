export { confirmClock } from './embedded/clock.ts';
export { openEmbeddedLog } from './embedded/embedded-log.ts';
export { holdsEmbeddedLog } from './embedded/files.ts';
export { LOG_FILE } from './embedded/format.ts';
export { connectKafkaLog } from './kafka/kafka-log.ts';
export type { Credentials as KafkaCredentials } from './kafka/link.ts';
export { partitionOf } from './kafka/partitioner.ts';
export * from './port.ts';
export { DAY_MS, MAX_RECORD_BYTES, RETENTION_MS, TOMBSTONE_RETENTION_MS, TOPIC_RULES, TOPICS } from './topics.ts';
