import type { Request } from './inputs.ts';
import { classNamed } from './levels.ts';
import type { Policy, ServiceProvider } from './policy.ts';
import { REGISTRY_SP } from './registry-sp.ts';
import { secondFactorOnlyAliases } from './second-factor-only.ts';
import { asStepupReads, followsStepup } from './stepup-profile.ts';

/** A request as it counts for its SP, and the policy with only the names and credit that hold there. */
export interface EffectiveRequest {
  readonly request: Request;
  readonly policy: Policy;
}

export function resolveEffectiveRequest(request: Request, sp: ServiceProvider, whole: Policy): EffectiveRequest {
  // The registry changes tokens, so there only a token counts, whatever was done upstream.
  if (sp === REGISTRY_SP) return { request, policy: { ...whole, upstreamCredit: [] } };
  const isStepup = followsStepup(sp, whole);
  if (!isStepup && !request.secondFactorOnly) return { request, policy: whole };

  const levels = request.secondFactorOnly ? secondFactorOnlyAliases(whole) : whole.levels;
  const asked = request.secondFactorOnly ? { ...request, classes: request.classes ?? [] } : request;
  return { request: isStepup ? asStepupReads(asked, levels) : asked, policy: { ...whole, levels, aliases: [] } };
}

export function namesNoLevel({ request, policy }: EffectiveRequest): boolean {
  return request.classes?.every((name) => classNamed(name, policy) === undefined) ?? false;
}
