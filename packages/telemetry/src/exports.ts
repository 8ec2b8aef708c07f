import { StileError } from '@stile/errors';

const PROTOCOLS = ['http/protobuf', 'http/json', 'grpc'] as const;
const EXPORTERS = { TRACES: ['otlp', 'zipkin', 'console', 'none'], METRICS: ['otlp', 'prometheus', 'console', 'none'] };

type Protocol = (typeof PROTOCOLS)[number];
type Signal = keyof typeof EXPORTERS;
type Environment = Readonly<Record<string, string | undefined>>;

/** What the OTEL_* variables ask for. */
export interface Exports {
  readonly disabled: boolean;
  readonly traces: boolean;
  readonly metrics: readonly (Protocol | 'console')[];
}

/** The SDK would send to localhost when a variable is absent or mistyped. Here, absent means off, and mistyped is an error. */
export function readExports(environment: Environment): Exports {
  if (environment.OTEL_SDK_DISABLED?.trim().toLowerCase() === 'true') {
    return { disabled: true, traces: false, metrics: [] };
  }
  const traces = readExporters('TRACES', environment);
  if (traces.includes('otlp')) checkedProtocol('TRACES', environment);
  const metrics = readExporters('METRICS', environment).flatMap((name): Exports['metrics'] => {
    if (name === 'otlp') return [checkedProtocol('METRICS', environment)];
    // The ops setting opens the only port for Prometheus.
    return name === 'console' ? [name] : [];
  });
  return { disabled: false, traces: traces.length > 0, metrics };
}

function readExporters(signal: Signal, environment: Environment): string[] {
  const variable = `OTEL_${signal}_EXPORTER`;
  const names = [...new Set((environment[variable] ?? '').split(',').map((name) => name.trim()))].filter(Boolean);
  if (names.some((name) => !EXPORTERS[signal].includes(name))) {
    throw invalid(variable, `Use one or more of ${EXPORTERS[signal].join(', ')}`);
  }
  if (names.length === 0) return otlpSetting('ENDPOINT', signal, environment) ? ['otlp'] : [];
  return names.includes('none') ? [] : names;
}

function checkedProtocol(signal: Signal, environment: Environment): Protocol {
  const named = otlpSetting('PROTOCOL', signal, environment);
  const protocol = named === undefined ? 'http/protobuf' : PROTOCOLS.find((each) => each === named.value);
  if (protocol === undefined) throw invalid(named?.variable, `Use one of ${PROTOCOLS.join(', ')}`);

  const endpoint = otlpSetting('ENDPOINT', signal, environment);
  if (endpoint === undefined) return protocol;
  const url = protocol === 'grpc' && !endpoint.value.includes('://') ? `https://${endpoint.value}` : endpoint.value;
  if (/^https?:\/\//.test(url) && URL.canParse(url)) return protocol;
  throw invalid(endpoint.variable, `Give a URL such as http://collector:${protocol === 'grpc' ? 4317 : 4318}`);
}

function otlpSetting(
  name: string,
  signal: Signal,
  environment: Environment,
): { readonly variable: string; readonly value: string } | undefined {
  return [`OTEL_EXPORTER_OTLP_${signal}_${name}`, `OTEL_EXPORTER_OTLP_${name}`]
    .map((variable) => ({ variable, value: environment[variable]?.trim() ?? '' }))
    .find(({ value }) => value !== '');
}

/** The value is left out, since a URL can hold a password. */
function invalid(variable: string | undefined, remedy: string): StileError {
  return new StileError('telemetry-invalid', `${variable} has a value that cannot be used. ${remedy}, or unset it.`);
}
