import type { FirstFactor, Inputs, Request } from './inputs.ts';
import { computeTokenLevel } from './levels.ts';
import { FIRST_FACTOR, type Level, type Policy, type UpstreamCredit } from './policy.ts';
import type { Assurance, Token } from './view.ts';

export const BASES = ['unknown', 'first-factor', 'upstream', 'remembered', 'token', 'fallback'] as const;
export type Basis = (typeof BASES)[number];

/** A way in which a user can reach a level. */
export interface AuthenticationMethod {
  readonly basis: Basis;
  readonly level: Level;
  readonly token?: Token;
}

/** What the login at the upstream IdP is worth. Second Factor Only has none, so nothing is granted on it there. */
export function upstreamMeans(
  request: Request,
  firstFactor: FirstFactor,
  policy: Policy,
): AuthenticationMethod | undefined {
  if (request.secondFactorOnly) return undefined;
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

export function tokenMeans(user: Assurance, inputs: Inputs, policy: Policy): readonly AuthenticationMethod[] {
  return user.tokens.flatMap((token) => {
    const level = computeTokenLevel(token, policy);
    return level === undefined || inputs.disabledTokens.includes(token.id) ? [] : [{ basis: 'token', level, token }];
  });
}
