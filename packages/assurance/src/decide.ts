import { type Decision, type Grant, type RefusalReason, refuse } from './decision.ts';
import { type Demand, type Goal, goalOf } from './goal.ts';
import type { FirstFactor, Inputs } from './inputs.ts';
import { floorOf } from './levels.ts';
import { type Means, stillRemembered, tokenMeans, upstreamMeans } from './means.ts';
import type { Policy, ServiceProvider } from './policy.ts';
import { REGISTRY_SP } from './registry-sp.ts';
import { type Assurance, liveTokens } from './view.ts';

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
  if (request.proxyCount === 0) return refuse('proxying-forbidden');
  if (firstFactor === null) return refuse('no-first-factor');

  const sp = policy.serviceProvidersById.get(request.sp);
  if (sp === undefined) return refuse('unknown-service');
  const fault = faultOf(firstFactor, request.forceAuthn);
  if (fault !== undefined) return refuse(fault);

  const institutions = institutionsOf(firstFactor, sp, user);
  if (institutions === undefined) return refuse('assurance-unavailable');
  // The registry changes tokens, so there only a token counts, whatever was done upstream.
  const rules = sp === REGISTRY_SP ? { ...policy, upstreamCredit: [] } : policy;
  const demand = { request, sp, policy: rules, floor: floorOf(sp, institutions) };
  return user === undefined ? decideBlind(demand, firstFactor) : decideFor(user, demand, firstFactor, inputs);
}

function faultOf(firstFactor: FirstFactor, forceAuthn: boolean): RefusalReason | undefined {
  if (!firstFactor.mayReissue) return 'reissue-forbidden';
  if (forceAuthn && !firstFactor.fresh) return 'stale-first-factor';
  if (!firstFactor.subjectMatches) return 'other-subject';
  if (!firstFactor.nameIdPolicyMet) return 'name-id-unavailable';
  return undefined;
}

/** An IdP that leaves the institution out must not lower the floor, so the user's tokens then name it. */
function institutionsOf(
  { institution }: FirstFactor,
  sp: ServiceProvider,
  user: Assurance | undefined,
): readonly string[] | undefined {
  if (institution !== null) return [institution];
  if (Object.keys(sp.institutions).length === 0) return [];
  return user?.tokens.map((token) => token.institution);
}

function decideBlind(demand: Demand, firstFactor: FirstFactor): Decision {
  const upstream = upstreamMeans(firstFactor, demand.policy);
  const firstChoice = goalOf(demand, () => true);
  if (typeof firstChoice === 'string') return refuse(firstChoice);
  if (!firstChoice.isMetBy(upstream)) return refuse('assurance-unavailable');
  return grant(firstChoice, upstream, firstFactor.instant);
}

function decideFor(user: Assurance, demand: Demand, firstFactor: FirstFactor, inputs: Inputs): Decision {
  const { policy, sp, request } = demand;
  const { proof, remembered } = inputs;
  const upstream = upstreamMeans(firstFactor, policy);
  const tokens = tokenMeans(user, inputs, policy);

  const goal = goalOf(demand, (test) => test(upstream) || tokens.some(test));
  if (typeof goal === 'string') return refuse(goal);
  if (goal.isMetBy(upstream)) return grant(goal, upstream, firstFactor.instant);

  const suitable = tokens.filter(goal.isMetBy);
  if (suitable.length === 0) return refuse(lackOf(user, inputs));

  // REFEDS MFA 5.1.2.1: AuthnInstant is the earliest of the factors used.
  const proven = suitable.find(({ token }) => proof?.result === 'accepted' && token.id === proof.tokenId);
  if (proven !== undefined) return grant(goal, proven, Math.min(firstFactor.instant, inputs.now));

  const recalled = suitable.find(({ token }) => token.id === remembered?.tokenId);
  if (recalled !== undefined && remembered !== null && stillRemembered(inputs, sp, policy)) {
    return grant(goal, { ...recalled, basis: 'remembered' }, Math.min(firstFactor.instant, remembered.instant));
  }

  if (request.passive) return refuse('prompt-needed');
  if (proof !== null && proof.attempt >= MAX_ATTEMPTS) return refuse('too-many-attempts');
  return { kind: 'step-up', level: goal.level, tokenIds: suitable.map(({ token }) => token.id) };
}

function lackOf(user: Assurance, inputs: Inputs): RefusalReason {
  const active = liveTokens(user).filter((token) => token.state !== 'registered');
  if (active.length === 0) return 'no-token';
  const isBlocked = active.some((token) => token.suspended || inputs.disabledTokens.includes(token.id));
  return isBlocked ? 'token-disabled' : 'token-too-weak';
}

function grant(goal: Goal, means: Means, authnInstant: number): Grant {
  const { level, basis, token } = means;
  return { kind: 'grant', level, classRef: goal.classFor(means), basis, tokenId: token?.id ?? null, authnInstant };
}
