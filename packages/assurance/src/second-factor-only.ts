import type { AuthenticationMethod } from './authentication-methods.ts';
import { SECOND_FACTOR_ONLY_ALIASES } from './defaults.ts';
import type { Request } from './inputs.ts';
import { levelAtMost } from './levels.ts';
import { matchesPattern } from './pattern.ts';
import { entry, FIRST_FACTOR, type NamedLevel, type Policy, type ServiceProvider } from './policy.ts';
import { type Assurance, activeTokens } from './view.ts';

/** An SP uses one route only. On the other it is a stranger. */
export function isOnItsRoute(sp: ServiceProvider, { secondFactorOnly }: Pick<Request, 'secondFactorOnly'>): boolean {
  return Boolean(sp.secondFactorOnly) === Boolean(secondFactorOnly);
}

export function mayName(sp: ServiceProvider, subjectName: string): boolean {
  return sp.secondFactorOnly?.subjects.some((pattern) => matchesPattern(subjectName, pattern)) ?? false;
}

/** Ascending. A default alias exists only for a level that the policy has. */
export function secondFactorOnlyAliases({ secondFactorOnly, levels }: Policy): readonly NamedLevel[] {
  const aliases = secondFactorOnly?.aliases ?? SECOND_FACTOR_ONLY_ALIASES;
  return aliases
    .filter((alias) => levels.some(({ level }) => level === alias.level))
    .sort((one, other) => one.level - other.level);
}

/**
 * The fallback provider, for a user who holds no token. One that is suspended or of no use still counts as held, or
 * disabling a token would open a weaker way in.
 */
export function fallbackMeans(user: Assurance, request: Request, policy: Policy): AuthenticationMethod | undefined {
  const provider = policy.secondFactorOnly?.fallback?.provider;
  const institution = request.secondFactorOnly?.fallbackInstitution;
  if (provider === undefined || !institution || activeTokens(user).length > 0) return undefined;

  const isOn = entry(policy.institutions, institution)?.fallback ?? entry(policy.institutions, '*')?.fallback;
  const isAllowed = policy.allowedInstitutions?.includes(institution) ?? true;
  const { level } = levelAtMost(policy.selfAssertedLevel, policy);
  const exists = entry(policy.tokenProviders ?? {}, provider) !== undefined;
  return isOn && isAllowed && exists && level > FIRST_FACTOR ? { basis: 'fallback', level } : undefined;
}
