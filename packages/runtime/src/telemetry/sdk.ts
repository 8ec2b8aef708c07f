import type { RequestListener } from 'node:http';

export interface Telemetry {
  /** Answers a Prometheus scrape. */
  readonly metrics: RequestListener;
  stop(): Promise<void>;
}

/** Call it before any service starts: an instrument that was made earlier records nothing. */
export async function startTelemetry(serviceName: string): Promise<Telemetry> {
  const { NodeSDK } = await import('@opentelemetry/sdk-node');
  const { PrometheusExporter } = await import('@opentelemetry/exporter-prometheus');
  const prometheus = new PrometheusExporter({ preventServerStart: true });
  // Empty lists, because the SDK's default is to export everything to localhost.
  const sdk = new NodeSDK({ serviceName, metricReaders: [prometheus], spanProcessors: [], logRecordProcessors: [] });
  sdk.start();
  return {
    metrics: (request, response) => prometheus.getMetricsRequestHandler(request, response),
    stop: () => sdk.shutdown(),
  };
}
