export { openEmbeddedLog } from './embedded/embedded-log.ts';
export { connectKafkaLog } from './kafka/kafka-log.ts';
export * from './port.ts';
export { MAX_RECORD_BYTES, TOPICS } from './topics.ts';
