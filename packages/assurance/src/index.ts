export * from './decide.ts';
export * from './decision.ts';
export * from './defaults.ts';
export * from './inputs.ts';
export * from './levels.ts';
export { BASES, type Basis, rememberSeconds } from './means.ts';
export * from './policy.ts';
export * from './usage.ts';
export * from './view.ts';
