import type { RequestListener } from 'node:http';
import { context, trace } from '@opentelemetry/api';
import type { Settings } from '@stile/config';
import { withTimeout } from '@stile/server';
import { active } from './active.ts';
import { logDiagnostics } from './diagnostics.ts';
import { readExports } from './exports.ts';
import type { Logger } from './logging.ts';
import { createInstruments } from './metrics.ts';

const FLUSH_WITHIN_MS = 1000;

export interface Telemetry {
  /** Answers a Prometheus scrape. */
  readonly metrics: RequestListener;
  /** Sends what is left. False if a collector did not take it in time: its sockets then keep the process alive. */
  stop(): Promise<boolean>;
}

const OFF: Telemetry = {
  metrics: (_request, response) =>
    response.writeHead(200, { 'content-type': 'text/plain' }).end('# OTEL_SDK_DISABLED is set.\n'),
  stop: async () => true,
};

/**
 * Loads the SDK if `ops` or an OTEL_* variable asks for it. Call it before any service starts: an instrument that was
 * made earlier records nothing.
 */
export async function startTelemetry(
  serviceName: string,
  { ops, storage }: Pick<Settings, 'ops' | 'storage'>,
  logger: Logger,
): Promise<Telemetry> {
  const exports = readExports(process.env);
  if (exports.disabled || !(ops || exports.traces || exports.metrics.length > 0)) return OFF;

  const { core, NodeSDK, resources } = await import('@opentelemetry/sdk-node');
  const { PrometheusExporter } = await import('@opentelemetry/exporter-prometheus');
  const { createPushReader, withoutStaleGauges } = await import('./readers.ts');
  // With that variable, the SDK prints its diagnostics itself.
  if (!process.env.OTEL_LOG_LEVEL) logDiagnostics(logger);

  const prometheus = ops && new PrometheusExporter({ preventServerStart: true, withoutScopeInfo: true });
  const readers = [...(prometheus ? [prometheus] : []), ...(await Promise.all(exports.metrics.map(createPushReader)))];
  const sdk = new NodeSDK({
    // Not as serviceName, which would overrule OTEL_SERVICE_NAME.
    resource: resources.defaultResource().merge(resources.resourceFromAttributes({ 'service.name': serviceName })),
    ...(!process.env.OTEL_NODE_RESOURCE_DETECTORS && {
      resourceDetectors: [resources.hostDetector, resources.serviceInstanceIdDetector, resources.envDetector],
    }),
    metricReaders: readers.map(withoutStaleGauges),
    // Empty lists, because the SDK's default is to export everything to localhost.
    ...(!exports.traces && { spanProcessors: [] }),
    logRecordProcessors: [],
    textMapPropagator: null,
  });
  sdk.start();
  // The context is passed by hand, so no promise need pay for async hooks.
  context.disable();

  if (readers.length > 0) active.instruments = createInstruments();
  if (exports.traces) {
    const isEmbedded = storage.mode === 'embedded';
    active.tracing = {
      tracer: trace.getTracer('stile'),
      propagator: new core.W3CTraceContextPropagator(),
      system: isEmbedded ? 'sqlite' : 'kafka',
      topicPrefix: isEmbedded ? '' : storage.kafka.prefix,
    };
  }
  return {
    metrics: (request, response) => prometheus?.getMetricsRequestHandler(request, response),
    stop: async () => (await withTimeout(FLUSH_WITHIN_MS, () => sdk.shutdown().then(() => true))) ?? false,
  };
}
