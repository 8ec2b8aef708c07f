export { Admission, hasBody, requestTimeouts } from './admission.ts';
export { addHealthRoutes } from './health.ts';
export {
  closeWhenDrained,
  listenError,
  type RunningService,
  retryUntilAvailable,
  stopSignal,
  withTimeout,
} from './lifecycle.ts';
export { type NotReadyReason, serveOps } from './ops.ts';
