export { createLogger, type Logger, loginFields, withoutQuotations } from './logging.ts';
export { counter, countFault, gauge, timed, timeWait, watchCertificate } from './metrics.ts';
export * from './requests.ts';
export * from './sdk.ts';
export { inSpan } from './spans.ts';
export { newTraceparent } from './traceparent.ts';
