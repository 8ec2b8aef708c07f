// Step 4 of decide(), in the order in which it tries these rules. A rule that does not apply returns undefined.
import type { AuthenticationMethod } from './authentication-methods.ts';
import { type Grant, type Refusal, refuse, type StepUp } from './decision.ts';
import { isAllowedInstitution } from './levels.ts';
import { FALLBACK_TOKEN } from './policy.ts';
import type { CheckedLogin } from './preconditions.ts';
import type { Requirement } from './requirement.ts';
import { trustedBrowserSeconds } from './trusted-browser.ts';
import { type Assurance, activeTokens } from './view.ts';

/** Bounds what one login can write to the log. Guesses are throttled for each token, in usage.ts. */
export const MAX_ATTEMPTS = 50;

interface RuleContext {
  readonly login: CheckedLogin;
  readonly user: Assurance | undefined;
  readonly requirement: Requirement;
  readonly upstream: AuthenticationMethod | undefined;
  /** The user's second factors that meet the requirement. */
  readonly suitable: readonly AuthenticationMethod[];
}

/** The login at the IdP is enough, by itself or with credit for a second factor that was given there. */
export function grantOnFirstFactor({ login, requirement, upstream }: RuleContext): Grant | undefined {
  if (upstream === undefined || !requirement.isMetBy(upstream)) return undefined;
  return grant(requirement, upstream, login.firstFactor.instant);
}

export function refuseWithoutSuitableToken({ login, user, suitable }: RuleContext): Refusal | undefined {
  if (user === undefined) return refuse('assurance-unavailable');
  if (suitable.length > 0) return undefined;
  const { inputs, policy } = login;
  const active = activeTokens(user);
  if (active.length === 0) return refuse('no-token');
  if (active.some(({ id, suspended }) => suspended || inputs.disabledTokens.includes(id))) {
    return refuse('token-disabled');
  }
  const isAnyAllowed = active.some(({ institution }) => isAllowedInstitution(institution, policy));
  return refuse(isAnyAllowed ? 'token-too-weak' : 'institution-not-allowed');
}

/** The user has just proved a suitable second factor. */
export function grantOnProof({ login, requirement, suitable }: RuleContext): Grant | undefined {
  const { proof, now } = login.inputs;
  if (proof?.result !== 'accepted') return undefined;
  const proven = suitable.find((method) => readTokenId(method) === proof.tokenId);
  return proven && grant(requirement, proven, computeAuthnInstant(login, now));
}

/** The user proved a suitable token in this browser, recently enough for this SP. */
export function grantOnTrustedBrowser({ login, requirement, suitable }: RuleContext): Grant | undefined {
  const { inputs, policy, options } = login;
  const { remembered } = inputs;
  if (remembered === null || inputs.request.forceAuthn) return undefined;
  const method = suitable.find(({ token }) => token?.id === remembered.tokenId);
  if (method?.token === undefined) return undefined;
  const allowedMs = trustedBrowserSeconds('use', inputs, method.token, policy, options) * 1000;
  const isRecent = allowedMs > 0 && inputs.now - remembered.instant < allowedMs;
  if (!isRecent) return undefined;
  return grant(requirement, { ...method, basis: 'remembered' }, computeAuthnInstant(login, remembered.instant));
}

export function refusePassiveRequest({ login }: RuleContext): Refusal | undefined {
  return login.inputs.request.passive ? refuse('prompt-needed') : undefined;
}

export function refuseAfterTooManyAttempts({ login }: RuleContext): Refusal | undefined {
  return (login.inputs.proof?.attempt ?? 0) >= MAX_ATTEMPTS ? refuse('too-many-attempts') : undefined;
}

export function promptForToken({ requirement, suitable }: RuleContext): StepUp {
  const tokenIds = suitable.flatMap((method) => readTokenId(method) ?? []);
  return { kind: 'step-up', level: requirement.level, tokenIds };
}

function grant(requirement: Requirement, method: AuthenticationMethod, authnInstant: number): Grant {
  const { level, basis } = method;
  const classRef = requirement.classFor(method);
  return { kind: 'grant', level, classRef, basis, tokenId: readTokenId(method), authnInstant };
}

/** REFEDS MFA 5.1.2.1: the time of the earliest factor. Second Factor Only has no login at the IdP to start from. */
function computeAuthnInstant({ inputs, firstFactor, options }: CheckedLogin, secondFactorInstant: number): number {
  const instant = inputs.request.secondFactorOnly ? inputs.now : firstFactor.instant;
  return options.authnInstantIgnoresSecondFactor ? instant : Math.min(instant, secondFactorInstant);
}

function readTokenId({ basis, token }: AuthenticationMethod): string | null {
  return basis === 'fallback' ? FALLBACK_TOKEN : (token?.id ?? null);
}
