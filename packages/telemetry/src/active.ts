import type { Counter, Histogram, TextMapPropagator, Tracer } from '@opentelemetry/api';

export interface Tracing {
  readonly tracer: Tracer;
  readonly propagator: TextMapPropagator;
  /** The `messaging.system` attribute of spans. */
  readonly system: string;
  readonly topicPrefix: string;
}

export interface Instruments {
  readonly stages: Histogram;
  readonly requests: Histogram;
  readonly faults: Counter;
}

/** What startTelemetry has switched on. While a member is absent, its spans or measurements are skipped. */
export const active: { tracing?: Tracing; instruments?: Instruments } = {};
