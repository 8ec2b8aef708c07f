export { createMemoryStore } from './memory-store.ts';
export * from './port.ts';
export { connectRedisStore } from './redis-store.ts';
export type { RedisCredentials } from './redis-store-options.ts';
