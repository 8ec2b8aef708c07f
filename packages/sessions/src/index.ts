export type * from './login-fields.ts';
export * from './login-sessions.ts';
export { createMemoryStore } from './memory-store.ts';
export * from './port.ts';
