export * from './catalogue.ts';
export * from './codec.ts';
export type { Envelope, EventTopic } from './definition.ts';
export * from './envelope.ts';
export * from './outcome-mac.ts';
