import { counter, countFault } from '@stile/telemetry';
import type { Failure } from './call.ts';
import type { FaultLogger } from './clients.ts';

/** How an external service shows in the metrics, and how its failures show in the log. */
export interface Peer {
  readonly name: string;
  readonly code: string;
  readonly message: string;
}

function isFailure(output: { readonly result: string }): output is Failure {
  return output.result === 'failed';
}

/** Counts each call, and logs each failure. */
export function monitored<Input, Output extends { readonly result: string }>(
  { name: peer, code, message }: Peer,
  logger: FaultLogger,
  call: (input: Input) => Promise<Output>,
): (input: Input) => Promise<Output> {
  // Not labelled `service`, which the Prometheus Operator sets itself.
  const calls = counter('outside_calls', 'Calls to the SMS carrier and to Yubico');
  // Prometheus sees no increase in a series that begins at 1.
  for (const result of ['answered', 'failed']) calls.add(0, { peer, result });
  return async (input) => {
    const output = await call(input);
    calls.add(1, { peer, result: isFailure(output) ? 'failed' : 'answered' });
    if (isFailure(output)) logger.error({ code }, `${message} ${output.reason}`);
    return output;
  };
}

/** The handler for an API key's file that has changed and cannot be read. */
export function logUnusableFile(logger: FaultLogger): (error: unknown) => void {
  return (error) => {
    countFault('file-unusable');
    logger.error({ error }, 'A changed file cannot be used, so the last good one stays.');
  };
}
