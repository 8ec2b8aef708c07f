export * from './defaults.ts';
export * from './policy.ts';
