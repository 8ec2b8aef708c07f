export * from './metrics.ts';
export * from './sdk.ts';
export * from './spans.ts';
