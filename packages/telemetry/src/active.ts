import type { Counter, Histogram, Tracer } from '@opentelemetry/api';

export interface Tracing {
  readonly tracer: Tracer;
  /** What spans say of the log. */
  readonly system: string;
  readonly topicPrefix: string;
}

export interface Instruments {
  readonly stages: Histogram;
  readonly requests: Histogram;
  readonly faults: Counter;
}

/** What startTelemetry has switched on. For what is absent, nothing is measured or made. */
export const active: { tracing?: Tracing; instruments?: Instruments } = {};
