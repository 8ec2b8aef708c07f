import type { FirstFactor, Inputs } from './inputs.ts';
import { levelOf } from './levels.ts';
import { entry, FIRST_FACTOR, type Level, type Policy, type ServiceProvider, type UpstreamCredit } from './policy.ts';
import type { Assurance, Token } from './view.ts';

export const BASES = ['unknown', 'first-factor', 'upstream', 'remembered', 'token'] as const;
export type Basis = (typeof BASES)[number];

/** A way in which a user can reach a level. */
export interface Means {
  readonly basis: Basis;
  readonly level: Level;
  readonly token?: Token;
}

export interface TokenMeans extends Means {
  readonly token: Token;
}

/** What the login at the upstream IdP is worth. */
export function upstreamMeans(firstFactor: FirstFactor, policy: Policy): Means {
  const credits = policy.upstreamCredit.filter((credit) => earns(firstFactor, credit));
  const level = Math.max(FIRST_FACTOR, ...credits.map((credit) => credit.level));
  return { basis: level > FIRST_FACTOR ? 'upstream' : 'first-factor', level };
}

function earns({ classRef, institution, authorities }: FirstFactor, credit: UpstreamCredit): boolean {
  // The upstream IdP vouches for itself and for the IdP that it spoke to. Earlier entries are that IdP's own claims.
  const vouchedFor = authorities.slice(-2);
  return (
    credit.classRef === classRef &&
    (credit.institutions?.some((name) => name === institution) ?? true) &&
    (credit.authorities?.some((name) => vouchedFor.includes(name)) ?? true)
  );
}

export function tokenMeans(user: Assurance, inputs: Inputs, policy: Policy): readonly TokenMeans[] {
  return user.tokens.flatMap((token) => {
    const level = levelOf(token, policy);
    return level === undefined || inputs.disabledTokens.includes(token.id) ? [] : [{ basis: 'token', level, token }];
  });
}

/** The SP must allow it. The user's institution can only shorten the time. */
export function rememberSeconds(sp: ServiceProvider, institution: string | null, policy: Policy): number {
  const named = institution === null ? undefined : entry(policy.institutions, institution)?.rememberSeconds;
  return Math.min(sp.rememberSeconds, named ?? entry(policy.institutions, '*')?.rememberSeconds ?? Infinity);
}

/** Whether the second factor that this browser remembers may stand in for a prompt. */
export function stillRemembered(inputs: Inputs, sp: ServiceProvider, policy: Policy): boolean {
  if (inputs.remembered === null || inputs.request.forceAuthn) return false;
  const allowedMs = rememberSeconds(sp, inputs.firstFactor?.institution ?? null, policy) * 1000;
  return allowedMs > 0 && inputs.now - inputs.remembered.instant < allowedMs;
}
