import { type AuthenticationMethod, tokenMeans, upstreamMeans } from './authentication-methods.ts';
import { type Decision, type Grant, type RefusalReason, refuse } from './decision.ts';
import { namesNoLevel, resolveEffectiveRequest } from './effective-request.ts';
import type { FirstFactor, Inputs, Request } from './inputs.ts';
import { computeFloor, isOfAllowedInstitution } from './levels.ts';
import { FALLBACK_TOKEN, type Policy, type ServiceProvider } from './policy.ts';
import { stillRemembered } from './remembering.ts';
import { type Requirement, type RequirementInput, resolveRequirement } from './requirement.ts';
import { fallbackMeans, isOnItsRoute } from './second-factor-only.ts';
import { agreedInstitutions, followsStepup } from './stepup-profile.ts';
import { type Assurance, activeTokens } from './view.ts';

/** Throttling bounds the guesses. This bounds what one login can write to the log. */
export const MAX_ATTEMPTS = 50;

/**
 * The one place where a login is judged, in production and in replay.
 *
 * `user` is undefined when the view was not consulted, or cannot be trusted. The answer is then either the one that
 * every possible user would get, or the refusal `assurance-unavailable`.
 */
export function decide(inputs: Inputs, policy: Policy, user: Assurance | undefined): Decision {
  const { request, firstFactor, interruption } = inputs;
  if (interruption !== null) return refuse(interruption);
  const onSight = precheckRequest(request, policy);
  if (onSight !== undefined) return refuse(onSight);
  if (firstFactor === null) return refuse(request.secondFactorOnly ? 'no-subject' : 'no-first-factor');

  const sp = policy.serviceProvidersById.get(request.sp);
  if (sp === undefined || !isOnItsRoute(sp, request)) return refuse('unknown-service');
  const fault = faultOf(firstFactor, request);
  if (fault !== undefined) return refuse(fault);

  const institutions = listInstitutions(request, firstFactor, sp, policy, user);
  if (typeof institutions === 'string') return refuse(institutions);
  const demand = { ...resolveEffectiveRequest(request, sp, policy), sp, floor: computeFloor(sp, institutions) };
  return user === undefined ? decideBlind(demand, firstFactor) : decideFor(user, demand, firstFactor, inputs, policy);
}

/** A refusal that the request alone earns, so that nobody is sent to the IdP in vain. */
export function precheckRequest(request: Request, policy: Policy): RefusalReason | undefined {
  if (request.proxyCount === 0) return 'proxying-forbidden';
  const sp = policy.serviceProvidersById.get(request.sp);
  if (sp === undefined || !isOnItsRoute(sp, request)) return undefined;
  const isStrict = Boolean(request.secondFactorOnly) || followsStepup(sp, policy);
  return isStrict && namesNoLevel(resolveEffectiveRequest(request, sp, policy)) ? 'no-known-level' : undefined;
}

function faultOf(firstFactor: FirstFactor, request: Request): RefusalReason | undefined {
  if (!firstFactor.mayReissue) return 'reissue-forbidden';
  if (request.forceAuthn && !firstFactor.fresh) return 'stale-first-factor';
  if (!firstFactor.subjectMatches) return request.secondFactorOnly ? 'subject-not-allowed' : 'other-subject';
  if (!firstFactor.nameIdPolicyMet) return 'name-id-unavailable';
  return undefined;
}

/** Those whose minimum holds. An IdP that leaves the institution out must not lower the floor, so tokens then name it. */
export function listInstitutions(
  request: Request,
  firstFactor: FirstFactor,
  sp: ServiceProvider,
  policy: Policy,
  user: Assurance | undefined,
): readonly string[] | RefusalReason {
  const isStepup = followsStepup(sp, policy);
  if (firstFactor.institution !== null && !isStepup) return [firstFactor.institution];
  if (Object.keys(sp.institutions).length === 0) return [];
  if (user === undefined) return 'assurance-unavailable';
  if (isStepup) return agreedInstitutions(firstFactor, user) ?? 'institution-unclear';
  const named = request.secondFactorOnly?.fallbackInstitution;
  return [...user.tokens.map((token) => token.institution), ...(named ? [named] : [])];
}

function decideBlind(demand: RequirementInput, firstFactor: FirstFactor): Decision {
  const upstream = upstreamMeans(demand.request, firstFactor, demand.policy);
  const firstChoice = resolveRequirement(demand, () => true);
  if (typeof firstChoice === 'string') return refuse(firstChoice);
  if (upstream === undefined || !firstChoice.isMetBy(upstream)) return refuse('assurance-unavailable');
  return grant(firstChoice, upstream, firstFactor.instant);
}

function decideFor(
  user: Assurance,
  demand: RequirementInput,
  firstFactor: FirstFactor,
  inputs: Inputs,
  policy: Policy,
): Decision {
  const { sp, request } = demand;
  const { proof, remembered } = inputs;
  const upstream = upstreamMeans(request, firstFactor, demand.policy);
  const fallback = fallbackMeans(user, request, policy);
  const factors = fallback === undefined ? tokenMeans(user, inputs, policy) : [fallback];

  const goal = resolveRequirement(demand, (test) => (upstream !== undefined && test(upstream)) || factors.some(test));
  if (typeof goal === 'string') return refuse(goal);
  if (upstream !== undefined && goal.isMetBy(upstream)) return grant(goal, upstream, firstFactor.instant);

  const suitable = factors.filter(goal.isMetBy);
  if (suitable.length === 0) return refuse(lackOf(user, inputs, policy));

  // REFEDS MFA 5.1.2.1: AuthnInstant is the earliest of the factors used. Second Factor Only knows of one.
  const usual = request.secondFactorOnly ? inputs.now : firstFactor.instant;
  const isStepup = followsStepup(sp, policy);
  const instantWith = (given: number): number => (isStepup ? usual : Math.min(usual, given));

  const proven = suitable.find((means) => proof?.result === 'accepted' && tokenIdOf(means) === proof.tokenId);
  if (proven !== undefined) return grant(goal, proven, instantWith(inputs.now));

  const recalled = suitable.find(({ token }) => token?.id === remembered?.tokenId);
  if (recalled?.token && remembered !== null && stillRemembered(inputs, recalled.token, policy)) {
    return grant(goal, { ...recalled, basis: 'remembered' }, instantWith(remembered.instant));
  }

  if (request.passive) return refuse('prompt-needed');
  if (proof !== null && proof.attempt >= MAX_ATTEMPTS) return refuse('too-many-attempts');
  return { kind: 'step-up', level: goal.level, tokenIds: suitable.flatMap((means) => tokenIdOf(means) ?? []) };
}

function lackOf(user: Assurance, inputs: Inputs, policy: Policy): RefusalReason {
  const active = activeTokens(user);
  if (active.length === 0) return 'no-token';
  if (active.some((token) => token.suspended || inputs.disabledTokens.includes(token.id))) return 'token-disabled';
  return active.some((token) => isOfAllowedInstitution(token, policy)) ? 'token-too-weak' : 'institution-not-allowed';
}

function tokenIdOf({ basis, token }: AuthenticationMethod): string | null {
  return basis === 'fallback' ? FALLBACK_TOKEN : (token?.id ?? null);
}

function grant(goal: Requirement, means: AuthenticationMethod, authnInstant: number): Grant {
  const { level, basis } = means;
  return { kind: 'grant', level, classRef: goal.classFor(means), basis, tokenId: tokenIdOf(means), authnInstant };
}
