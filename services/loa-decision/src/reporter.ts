import { PROOF_RESULTS, REFUSAL_REASONS } from '@stile/assurance';
import type { EventOn } from '@stile/events';
import { counter, type Logger, loginFields } from '@stile/telemetry';

/** Counts and logs each answer. An outcome gets one line at info, which does not say who the user is. */
export function createReporter(logger: Logger): (answer: EventOn<'decisions'>) => void {
  const logins = counter('logins', 'Logins that reached an outcome');
  const refusals = counter('refusals', 'Logins that were refused');
  const proofs = counter('proofs', 'Second factors that were checked');
  // Prometheus sees no increase in a series that begins at 1.
  for (const reason of REFUSAL_REASONS) refusals.add(0, { reason });
  for (const result of PROOF_RESULTS) proofs.add(0, { result });

  return (answer) => {
    const { proof, request } = answer.inputs;
    const fields = { ...loginFields(answer), sp: request.sp };
    if (proof !== null) proofs.add(1, { result: proof.result });
    if (answer.type === 'AuthenticationGranted') {
      logins.add(1, { outcome: 'granted', level: String(answer.level) });
      logger.info({ ...fields, outcome: 'granted', loa: answer.level, basis: answer.basis }, 'A login was granted.');
    } else if (answer.type === 'AuthenticationRefused') {
      logins.add(1, { outcome: 'refused', level: 'none' });
      refusals.add(1, { reason: answer.reason });
      logger.info({ ...fields, outcome: 'refused', reason: answer.reason }, 'A login was refused.');
    } else {
      logger.debug({ ...fields, event: answer.type, proof: proof?.result }, 'A second factor is asked.');
    }
  };
}
