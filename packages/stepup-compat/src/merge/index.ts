export { mergePolicyFile } from './merge-file.ts';
