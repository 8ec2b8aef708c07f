import type { Policy, RefusalReason } from '@stile/assurance';
import type { Explanation } from '@stile/login';
import type { Evaluation } from './evaluate.ts';

/** The refusals that the SP sees as NoAuthnContext, which tells the user nothing. */
const EXPLAINED: Partial<Record<RefusalReason, Explanation['reason']>> = {
  'no-token': 'no-token',
  'token-too-weak': 'token-too-weak',
  'token-disabled': 'token-disabled',
  'no-known-level': 'level-unavailable',
  'level-out-of-range': 'level-unavailable',
  'institution-not-allowed': 'level-unavailable',
  'institution-unclear': 'level-unavailable',
};

/** What to tell the user before the SP gets its answer, if anything. */
export function reasonToExplain(
  { decision, inputs: { request } }: Pick<Evaluation, 'decision' | 'inputs'>,
  policy: Policy,
): Explanation['reason'] | undefined {
  if (decision.kind !== 'refusal' || request.passive) return undefined;
  return policy.serviceProvidersById.get(request.sp)?.explainRefusals ? EXPLAINED[decision.reason] : undefined;
}
