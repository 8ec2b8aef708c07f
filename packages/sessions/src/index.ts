export { createMemoryStore } from './memory-store.ts';
export * from './port.ts';
