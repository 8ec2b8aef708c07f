import { expect, test } from 'vitest';
import { readExports } from './exports.ts';

const ENDPOINT = { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://collector.example:4318' };

test.each([
  [{}, false, []],
  [{ OTEL_SERVICE_NAME: 'gateway', OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' }, false, []],
  [{ OTEL_EXPORTER_OTLP_ENDPOINT: ' ', OTEL_TRACES_EXPORTER: '' }, false, []],
  [ENDPOINT, true, ['http/protobuf']],
  [{ OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: 'https://collector.example/v1/traces' }, true, []],
  [{ OTEL_EXPORTER_OTLP_METRICS_ENDPOINT: 'https://collector.example/v1/metrics' }, false, ['http/protobuf']],
  [{ OTEL_TRACES_EXPORTER: 'otlp' }, true, []],
  [{ ...ENDPOINT, OTEL_TRACES_EXPORTER: 'otlp,none' }, false, ['http/protobuf']],
  [{ ...ENDPOINT, OTEL_METRICS_EXPORTER: 'prometheus' }, true, []],
  [{ ...ENDPOINT, OTEL_METRICS_EXPORTER: 'console, otlp,otlp' }, true, ['console', 'http/protobuf']],
  [{ ...ENDPOINT, OTEL_EXPORTER_OTLP_METRICS_PROTOCOL: 'http/json' }, true, ['http/json']],
  [{ OTEL_EXPORTER_OTLP_ENDPOINT: 'collector.example:4317', OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' }, true, ['grpc']],
  [{ ...ENDPOINT, OTEL_SDK_DISABLED: 'TRUE' }, false, []],
])('%j exports traces: %s, and metrics by %j', (environment, traces, metrics) => {
  expect(readExports(environment)).toMatchObject({ traces, metrics });
});

test.each([
  ['OTEL_EXPORTER_OTLP_ENDPOINT', 'collector.example:4318', 'Give a URL'],
  ['OTEL_EXPORTER_OTLP_TRACES_ENDPOINT', 'https://user:hunter2@', 'Give a URL'],
  ['OTEL_EXPORTER_OTLP_PROTOCOL', 'protobuff', 'http/protobuf, http/json, grpc'],
  ['OTEL_TRACES_EXPORTER', 'jaeger', 'otlp, zipkin'],
  ['OTEL_METRICS_EXPORTER', 'OTLP', 'otlp, prometheus'],
])('%s=%s is refused by name, without its value', (variable, value, remedy) => {
  const read = () => readExports({ ...ENDPOINT, [variable]: value });
  expect(read).toThrow(new RegExp(`^${variable} .*${remedy}`));
  expect(read).not.toThrow(value);
});
