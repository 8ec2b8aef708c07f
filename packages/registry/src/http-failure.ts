import { newId } from '@stile/events';
import type { Logger } from '@stile/telemetry';
import { CommandRejected, REJECTIONS } from './commands/rejection.ts';

/** A request that the registry turns away, before any rule is asked. */
export class HttpRefusal extends Error {
  readonly status: number;
  readonly code: string;

  constructor(status: number, code: string, message: string) {
    super(message);
    this.status = status;
    this.code = code;
  }
}

export interface Failure {
  readonly status: number;
  readonly code: string;
  readonly message: string;
  readonly reference: string;
}

const OUTAGES = /^(write-contended|assurance-unreadable)$/;
const STORAGE_ERRORS = ['LogError', 'SessionError', 'ViewError'];

/** Logs what ended a request, and words it without any internals. A URL can hold a name, so only the route is logged. */
export function reportFailure(error: unknown, route: string | undefined, logger: Logger): Failure {
  const failure = { ...classify(error), reference: newId().slice(0, 12) };
  const { status, code, reference } = failure;
  if (status >= 500) logger.error({ route, code, reference, error }, 'A request failed.');
  else logger.info({ route, code, reference }, 'A request was refused.');
  return failure;
}

function classify(error: unknown): Omit<Failure, 'reference'> {
  if (error instanceof CommandRejected)
    return { status: REJECTIONS[error.code][0], code: error.code, message: error.message };
  if (error instanceof HttpRefusal) return { status: error.status, code: error.code, message: error.message };
  const { name, code = '', message, statusCode = 500 } = error as Error & { code?: string; statusCode?: number };
  if (name === 'SamlError') return { status: 400, code, message };
  if (STORAGE_ERRORS.includes(name) || OUTAGES.test(code)) {
    const advice = 'It is open whether a change was made: look, and try again.';
    return { status: 503, code: 'unavailable', message: `The registry cannot work just now (${code}). ${advice}` };
  }
  if (statusCode === 415) {
    return { status: 415, code: 'invalid-request', message: 'Send application/json to the API, and a form to a page.' };
  }
  if (statusCode < 500) return { status: statusCode, code: 'invalid-request', message };
  return {
    status: 500,
    code: 'internal',
    message: 'The registry failed. Its log has the cause, under this reference.',
  };
}
