import {
  type Alias,
  entry,
  FIRST_FACTOR,
  type Level,
  type NamedLevel,
  type Policy,
  type ServiceProvider,
} from './policy.ts';
import type { Token } from './view.ts';

/** The strongest of the policy's levels that is not above `level`. */
export function levelAtMost(level: Level, policy: Policy): NamedLevel {
  const found = policy.levels.findLast((candidate) => candidate.level <= Math.max(level, FIRST_FACTOR));
  if (found === undefined) throw new RangeError(`The policy does not define level ${FIRST_FACTOR}.`);
  return found;
}

export function classNamed(name: string, policy: Policy): Alias | undefined {
  return policy.levels.find((level) => level.name === name) ?? policy.aliases.find((alias) => alias.name === name);
}

export function isOfAllowedInstitution({ institution }: Token, policy: Policy): boolean {
  return policy.allowedInstitutions?.includes(institution) ?? true;
}

/** Undefined if the token cannot be used. */
export function computeTokenLevel(token: Token, policy: Policy): Level | undefined {
  const whenVetted = entry(policy.tokenLevels, token.type);
  if (whenVetted === undefined || token.suspended || !isOfAllowedInstitution(token, policy)) return undefined;
  if (token.state === 'vetted') return levelAtMost(Math.max(whenVetted, attestedLevel(token, policy)), policy).level;
  if (token.state === 'self-asserted') return levelAtMost(Math.min(whenVetted, policy.selfAssertedLevel), policy).level;
  return undefined;
}

/** Judged by today's policy, so that a root or a model that leaves it stops counting for existing tokens too. */
function attestedLevel({ attestation }: Token, { attestation: rules }: Policy): Level {
  if (rules === undefined || !attestation?.deviceBound) return FIRST_FACTOR;
  const isTrusted = rules.roots.some(({ id }) => attestation.roots.includes(id));
  return isTrusted && (rules.aaguids?.includes(attestation.aaguid) ?? true) ? rules.level : FIRST_FACTOR;
}

/** The level that no request can lower, for a user of these institutions. */
export function computeFloor(sp: ServiceProvider, institutions: readonly string[]): Level {
  return Math.max(sp.minimumLevel, ...institutions.map((name) => entry(sp.institutions, name) ?? FIRST_FACTOR));
}
