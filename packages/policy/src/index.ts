export { describeChanges } from './changes.ts';
export { type Refreshed, refreshFederations } from './federation/refresh.ts';
export { type PolicyFile, readPolicyFile } from './read.ts';
