import type { Settings } from '@stile/config';
import { StileError } from '@stile/errors';
import { type DestinationStream, type Logger, pino } from 'pino';

export type { Logger };

/** Their messages are written for the operator, and name only files, hosts and topics. */
const SAFE_TO_LOG = ['LogError', 'SessionError', 'ViewError'];

/** What lets an operator find a login's other lines, its events and its trace. */
export function loginFields(source: { readonly login?: string; readonly traceparent?: string | null }): object {
  return { login: source.login, trace_id: source.traceparent?.split('-')[1] };
}

/** Messages put untrusted text in double quotes. That text may hold quotes too, so all from the first to the last is dropped. */
export function withoutQuotations(message: string): string {
  return message.replace(/"(?:.*"|.*)/s, '"…"');
}

/** Libraries attach payloads to their errors and quote their input, so only a message of a known kind is logged. */
function describeError(error: unknown): object | undefined {
  if (!(error instanceof Error)) return error === undefined ? undefined : { type: typeof error };
  const { name: type, message, stack = '', code, syscall } = error as NodeJS.ErrnoException;
  const isKnown = error instanceof StileError || SAFE_TO_LOG.includes(type);
  if (isKnown || syscall !== undefined || code === 'ERR_SQLITE_ERROR') return { type, code, message };
  if (type === 'SamlError') return { type, code, message: withoutQuotations(message) };
  const frames = stack.replace(message, '').match(/^ {4}at .*/gm) ?? [];
  return { type, code, stack: frames.map((frame) => frame.trim()) };
}

/** One JSON object a line. Pass an error in the field `error`. */
export function createLogger(level: Settings['logLevel'], destination: DestinationStream = process.stderr): Logger {
  const options = {
    level,
    base: null,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label: string): object => ({ level: label }) },
    serializers: { error: describeError },
  };
  return pino(options, destination);
}
