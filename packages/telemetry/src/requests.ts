import type { ServerResponse } from 'node:http';
import { type Attributes, type Span, SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { active } from './active.ts';
import { extractContext, injectTraceparent } from './traceparent.ts';

/** What is used of fastify's request. */
interface Request {
  readonly method: string;
  readonly routeOptions: { readonly url?: string | undefined };
}

interface Server {
  addHook(name: 'onRequest', hook: (request: Request, reply: { raw: ServerResponse }, done: () => void) => void): void;
}

/** What nginx logs for a client that left before its answer. */
const ABANDONED = 499;

const inProgress = new WeakMap<Request, { readonly arrival: number; span?: Span }>();

/** Measures each request by its route's pattern. The address itself can hold a message or a name, and is never read. */
export function observeRequests(app: Server, server: 'front' | 'registry'): void {
  const { instruments, tracing } = active;
  if (instruments === undefined && tracing === undefined) return;
  app.addHook('onRequest', (request, { raw }, done) => {
    const began = performance.now();
    inProgress.set(request, { arrival: Date.now() });
    raw.once('close', () => {
      const status = raw.headersSent ? raw.statusCode : ABANDONED;
      const { url } = request.routeOptions;
      const route = url === undefined ? 'other' : `${request.method} ${url}`;
      instruments?.requests.record((performance.now() - began) / 1000, { server, route, status: String(status) });

      const span = inProgress.get(request)?.span;
      inProgress.delete(request);
      span?.setAttribute('http.response.status_code', status);
      if (status >= 500) span?.setStatus({ code: SpanStatusCode.ERROR });
      span?.end();
    });
    done();
  });
}

/**
 * Makes a request part of a login's trace, from its arrival on, and gives the context for what it causes. Only a
 * request that has proved to belong to a login gets a span, and its own traceparent header is ignored: an outsider can
 * neither fill the trace store nor choose what is sampled.
 */
export function joinTrace(request: Request, parent: string | null, attributes: Attributes): string | null {
  const { tracing } = active;
  const observed = tracing && inProgress.get(request);
  if (tracing === undefined || observed === undefined) return parent;
  const { method, routeOptions } = request;
  observed.span ??= tracing.tracer.startSpan(
    `${method} ${routeOptions.url}`,
    {
      kind: SpanKind.SERVER,
      startTime: observed.arrival,
      attributes: { 'http.request.method': method, 'http.route': routeOptions.url, ...attributes },
    },
    extractContext(tracing, parent),
  );
  return injectTraceparent(tracing, observed.span);
}
