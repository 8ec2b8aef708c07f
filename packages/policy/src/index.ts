export { describeChanges } from './changes.ts';
export { type PolicyFile, readPolicyFile } from './read.ts';
