import { StileError } from '@stile/errors';

const MAX_SHOWN = 50;

export interface Problem {
  /** A file, or an environment variable. */
  readonly source: string;
  readonly line?: number;
  /** The cause, then the remedy. */
  readonly message: string;
}

export function formatProblem({ source, line, message }: Problem): string {
  return `${source}${line === undefined ? '' : `:${line}`}: ${message}`;
}

/** One error for all that is wrong, a problem a line, so that one round of editing can mend it. */
export function problemsError(code: string, problems: readonly Problem[]): StileError {
  const lines = [...new Set(problems.toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0)).map(formatProblem))];
  const rest = lines.length > MAX_SHOWN ? [`And ${lines.length - MAX_SHOWN} more problems.`] : [];
  return new StileError(code, [...lines.slice(0, MAX_SHOWN), ...rest].join('\n'));
}
