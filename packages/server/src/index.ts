export { Admission, arrivalTimeouts, hasBody } from './admission.ts';
export { addHealthRoutes } from './health.ts';
export { closeWhenDrained, listenError, type RunningService, stopSignal, untilAvailable, within } from './lifecycle.ts';
export { serveOps, type Unreadiness } from './ops.ts';
