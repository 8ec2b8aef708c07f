import { randomBytes } from 'node:crypto';
import {
  type Attributes,
  type Context,
  isSpanContextValid,
  ROOT_CONTEXT,
  SpanStatusCode,
  trace,
} from '@opentelemetry/api';

const TRACEPARENT = /^00-([0-9a-f]{32})-([0-9a-f]{16})-([0-9a-f]{2})$/;
const tracer = trace.getTracer('stile');

function contextOf(traceparent: string | null): Context {
  const [, traceId, spanId, flags = '00'] = TRACEPARENT.exec(traceparent ?? '') ?? [];
  if (traceId === undefined || spanId === undefined) return ROOT_CONTEXT;
  return trace.setSpanContext(ROOT_CONTEXT, {
    traceId,
    spanId,
    traceFlags: Number.parseInt(flags, 16),
    isRemote: true,
  });
}

/** The context of a trace that is not sampled. Events carry one even when tracing is off. */
export function newTraceparent(): string {
  const ids = randomBytes(24);
  return `00-${ids.toString('hex', 0, 16)}-${ids.toString('hex', 16)}-00`;
}

export function traceIdOf(traceparent: string | null): string | undefined {
  return TRACEPARENT.exec(traceparent ?? '')?.[1];
}

/** Runs `work` in a span, and gives it the W3C trace context for the events that it writes. */
export async function inSpan<T>(
  name: string,
  parent: string | null,
  attributes: Attributes,
  work: (traceparent: string) => Promise<T>,
): Promise<T> {
  const span = tracer.startSpan(name, { attributes }, contextOf(parent));
  const ids = span.spanContext();
  try {
    return await work(
      isSpanContextValid(ids) ? `00-${ids.traceId}-${ids.spanId}-0${ids.traceFlags & 1}` : newTraceparent(),
    );
  } catch (error) {
    // Only the code: a message may quote someone's text.
    span.setStatus({ code: SpanStatusCode.ERROR, message: (error as NodeJS.ErrnoException).code ?? 'internal' });
    throw error;
  } finally {
    span.end();
  }
}
