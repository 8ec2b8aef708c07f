// Pure queries on one subject's projected state.
import {
  type Activation,
  type Assurance,
  computeTokenLevel,
  entry,
  FIRST_FACTOR,
  type Level,
  type Policy,
  type Token,
} from '@stile/assurance';
import { IDENTITY } from '@stile/projections';
import type { SubjectAggregate } from '../commands/command.ts';

export const CODE_LIFETIME_MS = 14 * 86_400_000;
/** Stands for every institution, in a role, a credential and the policy. */
export const ALL = '*';

export interface InstitutionRules {
  readonly isAllowed: boolean;
  readonly tokenLimit: number;
  readonly activation: readonly Activation[];
  /** Undefined allows all. */
  readonly tokenTypes: readonly string[] | undefined;
}

export function findInstitutionRules(institution: string, policy: Policy): InstitutionRules {
  const [own, others] = [entry(policy.institutions, institution), entry(policy.institutions, ALL)];
  return {
    isAllowed: policy.allowedInstitutions?.includes(institution) ?? true,
    tokenLimit: own?.tokenLimit ?? others?.tokenLimit ?? 5,
    activation: own?.activation ?? others?.activation ?? ['desk', 'token'],
    tokenTypes: own?.tokenTypes ?? others?.tokenTypes,
  };
}

/** Revoked ones too, but none from before an erasure. */
export function listKnownTokens(user: Assurance): readonly Token[] {
  return user.tokens.filter((token) => !token.forgotten);
}

/** Whether the registry has a reason to know who this is. */
export function isKnown(user: Assurance): boolean {
  return listKnownTokens(user).length > 0 || (user.roles ?? []).length > 0;
}

/** Stored details do not count if no event follows the last erasure: they are left over from it, or from a failed command. */
export function lacksIdentity({ user, has }: Pick<SubjectAggregate, 'user' | 'has'>): boolean {
  return !has(IDENTITY) || user.version === (user.forgottenAt ?? 0);
}

export function isActive({ state }: Token): boolean {
  return state === 'vetted' || state === 'self-asserted';
}

export function hasOpenCode(token: Token, now: number): boolean {
  return token.state !== 'revoked' && now < (token.codeExpiresAt ?? 0);
}

export function hasExpired(token: Token, now: number): boolean {
  return token.state === 'registered' && now >= (token.codeExpiresAt ?? Infinity);
}

/** The tokens that take up a slot. */
export function heldTokens(user: Assurance, now: number): readonly Token[] {
  return user.tokens.filter((token) => token.state !== 'revoked' && !hasExpired(token, now));
}

export function vettedLevel(token: Token, policy: Policy): Level | undefined {
  return computeTokenLevel({ ...token, state: 'vetted', suspended: false }, policy);
}

/** Whether changes need a second factor. Blocked tokens count too, or an attacker could block one and then replace it. */
export function isGuarded(user: Assurance, policy: Policy): boolean {
  return user.tokens.some((token) => guards(token, policy));
}

function guards(token: Token, policy: Policy): boolean {
  return (computeTokenLevel({ ...token, suspended: false }, policy) ?? 0) > FIRST_FACTOR;
}

/** A self-asserted token may rest on a password alone, so beside a vetted one it authorises no change. */
export function authorisesChanges(token: Token, user: Assurance, policy: Policy): boolean {
  return token.state === 'vetted' || !user.tokens.some((other) => other.state === 'vetted' && guards(other, policy));
}

export function recoveryCodesLeft({ recovery }: Assurance): number {
  return recovery === undefined ? 0 : recovery.count - recovery.used.length;
}
