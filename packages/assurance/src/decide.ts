import { listAuthenticationMethods } from './authentication-methods.ts';
import type { Decision } from './decision.ts';
import { resolveEffectiveRequest } from './effective-request.ts';
import { resolveFloor } from './floor.ts';
import type { Inputs } from './inputs.ts';
import type { DecisionOptions } from './options.ts';
import {
  grantOnFirstFactor,
  grantOnProof,
  grantOnTrustedBrowser,
  promptForToken,
  refuseAfterTooManyAttempts,
  refusePassiveRequest,
  refuseWithoutSuitableToken,
} from './outcome-rules.ts';
import type { Policy } from './policy.ts';
import { checkPreconditions } from './preconditions.ts';
import { resolveRequirement } from './requirement.ts';
import type { Assurance } from './view.ts';

/**
 * Decides which level of assurance a login needs, and whether it has reached that level. Production, replay and
 * what-if all call this one function.
 *
 * `user` is undefined when the user's view was not consulted, or cannot be trusted. The answer is then either the one
 * that every possible user would get, or the refusal `assurance-unavailable`. `options` are those of the request's SP.
 */
export function decide(
  inputs: Inputs,
  policy: Policy,
  user: Assurance | undefined,
  options: DecisionOptions,
): Decision {
  // 1. The SP is known, and the first factor is acceptable.
  const login = checkPreconditions(inputs, policy, options);
  if (login.kind === 'refusal') return login;

  // 2. The policy sets a floor for this SP and this user's institution.
  const floor = resolveFloor(login, user);
  if (floor.kind === 'refusal') return floor;

  // 3. The request can ask for more than the floor, and never for less.
  const requested = resolveEffectiveRequest(inputs.request, login.sp, policy, options);
  const methods = listAuthenticationMethods(login, user);
  const requirement = resolveRequirement(requested, login.sp, floor.level, methods);
  if (requirement.kind === 'refusal') return requirement;

  // 4. The first rule that applies gives the outcome.
  const suitable = methods.secondFactors?.filter(requirement.isMetBy) ?? [];
  const context = { login, user, requirement, upstream: methods.upstream, suitable };
  return (
    grantOnFirstFactor(context) ??
    refuseWithoutSuitableToken(context) ??
    grantOnProof(context) ??
    grantOnTrustedBrowser(context) ??
    refusePassiveRequest(context) ??
    refuseAfterTooManyAttempts(context) ??
    promptForToken(context)
  );
}
