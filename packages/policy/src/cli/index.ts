export { applyPolicy, conflictError } from './apply.ts';
export { refreshPolicy } from './refresh.ts';
