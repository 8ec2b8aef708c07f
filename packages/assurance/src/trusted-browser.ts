// For how long a second factor counts in the browser where it was given. The policy calls this rememberSecondFactor.
import type { Inputs } from './inputs.ts';
import type { DecisionOptions } from './options.ts';
import { entry, type Policy, type ServiceProvider } from './policy.ts';
import type { Token } from './view.ts';

/** The SP must allow it. The user's institution can only shorten the time. */
export function rememberSeconds(sp: ServiceProvider, institution: string | null, policy: Policy): number {
  const named = institution === null ? undefined : entry(policy.institutions, institution)?.rememberSeconds;
  return Math.min(sp.rememberSeconds, named ?? entry(policy.institutions, '*')?.rememberSeconds ?? Infinity);
}

/** For how long this login may mark its browser as trusted (`set`), or rely on an earlier mark (`use`). 0 is never. */
export function trustedBrowserSeconds(
  purpose: 'set' | 'use',
  { request, firstFactor }: Pick<Inputs, 'request' | 'firstFactor'>,
  token: Pick<Token, 'institution'>,
  policy: Policy,
  options: DecisionOptions,
): number {
  const sp = policy.serviceProvidersById.get(request.sp);
  if (sp === undefined || (sp.rememberOnly ?? purpose) !== purpose) return 0;
  const asserted = options.trustBrowserByTokenInstitution ? null : firstFactor?.institution;
  return rememberSeconds(sp, asserted ?? token.institution, policy);
}
