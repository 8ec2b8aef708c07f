export type * from './login-fields.ts';
export * from './login-sessions.ts';
export { createMemoryStore } from './memory-store.ts';
export * from './port.ts';
export type * from './prompt-fields.ts';
export { connectRedisStore } from './redis-store.ts';
export type { RedisCredentials } from './redis-store-options.ts';
