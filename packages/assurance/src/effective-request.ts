import type { Request } from './inputs.ts';
import { findClass } from './levels.ts';
import type { DecisionOptions } from './options.ts';
import type { Policy, ServiceProvider } from './policy.ts';
import { REGISTRY_SP } from './registry-sp.ts';
import { secondFactorOnlyAliases } from './second-factor-only.ts';

/** A request as it counts for its SP, and the policy with only the classes that this SP can ask for. */
export interface EffectiveRequest {
  readonly request: Request;
  readonly policy: Policy;
}

export function resolveEffectiveRequest(
  request: Request,
  sp: ServiceProvider,
  policy: Policy,
  options: DecisionOptions,
): EffectiveRequest {
  if (sp === REGISTRY_SP) return { request, policy };
  const effective = request.secondFactorOnly
    ? restrictToSecondFactorOnly(request, policy)
    : { request, policy: options.ignoreAliases ? { ...policy, aliases: [] } : policy };
  return options.firstClassIsMinimum ? keepFirstKnownClass(effective) : effective;
}

/** This route has its own names for the levels, and a request must name one of them. */
function restrictToSecondFactorOnly(request: Request, policy: Policy): EffectiveRequest {
  return {
    request: { ...request, classes: request.classes ?? [] },
    policy: { ...policy, levels: secondFactorOnlyAliases(policy), aliases: [] },
  };
}

function keepFirstKnownClass({ request, policy }: EffectiveRequest): EffectiveRequest {
  const classes = request.classes?.filter((name) => findClass(name, policy) !== undefined).slice(0, 1) ?? null;
  return { request: { ...request, comparison: 'minimum', classes }, policy };
}

export function namesNoLevel({ request, policy }: EffectiveRequest): boolean {
  return request.classes?.every((name) => findClass(name, policy) === undefined) ?? false;
}
