export { Admission, arrivalTimeouts, hasBody } from './admission.ts';
export { addHealthRoutes } from './health.ts';
export {
  closeWhenDrained,
  listenError,
  type RunningService,
  retryUntilAvailable,
  stopSignal,
  within,
} from './lifecycle.ts';
export { type NotReadyReason, serveOps } from './ops.ts';
