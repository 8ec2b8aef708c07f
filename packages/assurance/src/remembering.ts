import type { Inputs } from './inputs.ts';
import { entry, type Policy, type ServiceProvider } from './policy.ts';
import { followsStepup } from './stepup-profile.ts';
import type { Token } from './view.ts';

/** The SP must allow it. The user's institution can only shorten the time. */
export function rememberSeconds(sp: ServiceProvider, institution: string | null, policy: Policy): number {
  const named = institution === null ? undefined : entry(policy.institutions, institution)?.rememberSeconds;
  return Math.min(sp.rememberSeconds, named ?? entry(policy.institutions, '*')?.rememberSeconds ?? Infinity);
}

/** For how long this login may leave its token remembered (`set`), or accept one that is (`use`). 0 is not at all. */
export function memorySeconds(
  purpose: 'set' | 'use',
  { request, firstFactor }: Pick<Inputs, 'request' | 'firstFactor'>,
  token: Pick<Token, 'institution'>,
  policy: Policy,
): number {
  const sp = policy.serviceProvidersById.get(request.sp);
  if (sp === undefined || (sp.rememberOnly ?? purpose) !== purpose) return 0;
  const asserted = followsStepup(sp, policy) ? null : firstFactor?.institution;
  return rememberSeconds(sp, asserted ?? token.institution, policy);
}

/** Whether the second factor that this browser remembers may stand in for a prompt. */
export function stillRemembered(inputs: Inputs, token: Token, policy: Policy): boolean {
  if (inputs.remembered === null || inputs.request.forceAuthn) return false;
  const allowedMs = memorySeconds('use', inputs, token, policy) * 1000;
  return allowedMs > 0 && inputs.now - inputs.remembered.instant < allowedMs;
}
