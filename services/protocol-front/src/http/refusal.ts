import type { ErrorView, Problem } from '@stile/pages';

export type WaysOut = Pick<ErrorView, 'retry' | 'giveUp' | 'retryUrl'>;

/** Ends a request with an error page. Nothing goes to the SP. */
export class Refusal extends Error {
  override readonly name = 'Refusal';
  readonly status: number;
  readonly problem: Problem;
  readonly code: string;
  readonly waysOut: WaysOut;

  constructor(status: number, problem: Problem, code: string, message: string, waysOut: WaysOut = {}) {
    super(message);
    this.status = status;
    this.problem = problem;
    this.code = code;
    this.waysOut = waysOut;
  }
}

export function completed(): Refusal {
  return new Refusal(
    410,
    'completed',
    'login-completed',
    'This login is already completed, and its answer is given only once.',
  );
}

export function expired(waysOut?: WaysOut): Refusal {
  return new Refusal(
    410,
    'expired',
    'login-expired',
    'This login has expired, or is unknown here. Start again at the service.',
    waysOut,
  );
}
