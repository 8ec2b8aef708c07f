import { type Logger, pino } from 'pino';
import type { Settings } from './settings.ts';

export type { Logger };

/** Libraries hang commands and payloads on their errors, so only these fields are ever logged. */
function describeError(error: unknown): object {
  if (!(error instanceof Error)) return { message: String(error) };
  const { code } = error as NodeJS.ErrnoException;
  return { type: error.name, code, message: error.message, stack: code === undefined ? error.stack : undefined };
}

/** One JSON object a line, on stderr. Pass an error in the field `error`. */
export function createLogger(level: Settings['logLevel']): Logger {
  const options = {
    level,
    base: null,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label: string): object => ({ level: label }) },
    serializers: { error: describeError },
  };
  return pino(options, process.stderr);
}
