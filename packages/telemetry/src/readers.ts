import { core, metrics } from '@opentelemetry/sdk-node';
import type { Exports } from './exports.ts';

const INTERVAL_MS = 60_000;
const TIMEOUT_MS = 30_000;

const EXPORTERS = {
  'http/protobuf': () => import('@opentelemetry/exporter-metrics-otlp-proto'),
  'http/json': () => import('@opentelemetry/exporter-metrics-otlp-http'),
  grpc: () => import('@opentelemetry/exporter-metrics-otlp-grpc'),
};

/** NodeSDK makes these itself only if it is given no reader, and /metrics needs one. */
export async function createPushReader(kind: Exports['metrics'][number]): Promise<metrics.MetricReader> {
  const exporter =
    kind === 'console' ? new metrics.ConsoleMetricExporter() : new (await EXPORTERS[kind]()).OTLPMetricExporter();
  const exportIntervalMillis = milliseconds('OTEL_METRIC_EXPORT_INTERVAL', INTERVAL_MS);
  const exportTimeoutMillis = Math.min(exportIntervalMillis, milliseconds('OTEL_METRIC_EXPORT_TIMEOUT', TIMEOUT_MS));
  return new metrics.PeriodicExportingMetricReader({ exporter, exportIntervalMillis, exportTimeoutMillis });
}

/** A cumulative reader repeats a gauge's last value for ever, and would show no lag while the log is unreachable. */
export function withoutStaleGauges(reader: metrics.MetricReader): metrics.MetricReader {
  const select = reader.selectAggregationTemporality.bind(reader);
  reader.selectAggregationTemporality = (type) =>
    type === metrics.InstrumentType.OBSERVABLE_GAUGE ? metrics.AggregationTemporality.DELTA : select(type);
  return reader;
}

function milliseconds(variable: string, fallback: number): number {
  const value = core.getNumberFromEnv(variable);
  return value !== undefined && value > 0 ? value : fallback;
}
