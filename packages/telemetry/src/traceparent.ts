import { type Context, ROOT_CONTEXT, type Span, trace } from '@opentelemetry/api';
import { fewRandomBytes } from '@stile/keys';

const TRACEPARENT = /^00-([0-9a-f]{32})-([0-9a-f]{16})-([0-9a-f]{2})$/;

export function contextOf(traceparent: string | null): Context {
  const [, traceId, spanId, flags = '00'] = TRACEPARENT.exec(traceparent ?? '') ?? [];
  if (traceId === undefined || spanId === undefined) return ROOT_CONTEXT;
  return trace.setSpanContext(ROOT_CONTEXT, {
    traceId,
    spanId,
    traceFlags: Number.parseInt(flags, 16),
    isRemote: true,
  });
}

export function traceparentOf(span: Span): string {
  const { traceId, spanId, traceFlags } = span.spanContext();
  return `00-${traceId}-${spanId}-0${traceFlags & 1}`;
}

/** The context of a trace that is not sampled. Events carry one even when tracing is off. */
export function newTraceparent(): string {
  const ids = fewRandomBytes(24);
  return `00-${ids.toString('hex', 0, 16)}-${ids.toString('hex', 16)}-00`;
}

export function traceIdOf(traceparent: string | null): string | undefined {
  return TRACEPARENT.exec(traceparent ?? '')?.[1];
}
