export * from './config/index.ts';
export * from './errors.ts';
export * from './files/index.ts';
export * from './keys/index.ts';
export type * from './settings.ts';
