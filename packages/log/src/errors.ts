import { LogError } from './port.ts';

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Wraps a store's own error, and leaves a LogError as it is. */
export function asLogError(context: string, error: unknown): LogError {
  return error instanceof LogError ? error : new LogError(`${context}: ${errorMessage(error)}`, { cause: error });
}

export function closedError(): LogError {
  return new LogError('The log is closed.');
}
