import { trace } from '@opentelemetry/api';
import { core } from '@opentelemetry/sdk-node';
import { expect, test } from 'vitest';
import { extractContext, injectTraceparent, newTraceparent } from './traceparent.ts';

const tracing = { propagator: new core.W3CTraceContextPropagator() };

test('a service with tracing on continues a trace from a service with tracing off', () => {
  const traceparent = newTraceparent();
  const span = trace.getSpan(extractContext(tracing, traceparent));
  expect(span.spanContext()).toMatchObject({ traceFlags: 0, isRemote: true });
  expect(injectTraceparent(tracing, span)).toBe(traceparent);
});

test.each([null, '', 'text', `00-${'0'.repeat(32)}-${'a'.repeat(16)}-01`])('%s names no parent', (traceparent) => {
  expect(trace.getSpan(extractContext(tracing, traceparent))).toBeUndefined();
});
