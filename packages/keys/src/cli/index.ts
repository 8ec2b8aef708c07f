export type { RolloverStep } from '../rollover/key-ring.ts';
export { renderSecretManifests, type SecretsOptions } from './kubernetes-secrets.ts';
export { formatListing, listKeys } from './list.ts';
export { runRolloverStep } from './rollover.ts';
