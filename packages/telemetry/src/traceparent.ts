// Events carry their trace context as one W3C traceparent string. The SDK's propagator reads and writes it.
import {
  type Context,
  defaultTextMapGetter,
  defaultTextMapSetter,
  ROOT_CONTEXT,
  type Span,
  trace,
} from '@opentelemetry/api';
import { pooledRandomBytes } from '@stile/keys';
import type { Tracing } from './active.ts';

/** The root context if the traceparent is absent or invalid. */
export function extractContext({ propagator }: Tracing, traceparent: string | null): Context {
  return propagator.extract(ROOT_CONTEXT, { traceparent }, defaultTextMapGetter);
}

export function injectTraceparent({ propagator }: Tracing, span: Span): string {
  const carrier = { traceparent: '' };
  propagator.inject(trace.setSpan(ROOT_CONTEXT, span), carrier, defaultTextMapSetter);
  return carrier.traceparent;
}

/** An unsampled trace, for events and log lines while tracing is off. The SDK is then not loaded, to keep commands quick. */
export function newTraceparent(): string {
  const ids = pooledRandomBytes(24);
  return `00-${ids.toString('hex', 0, 16)}-${ids.toString('hex', 16)}-00`;
}
