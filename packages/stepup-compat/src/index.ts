export * from './configuration/index.ts';
export * from './tokens/index.ts';
