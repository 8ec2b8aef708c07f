import { type Alias, entry, FIRST_FACTOR, type Level, type NamedLevel, type Policy } from './policy.ts';
import type { Token } from './view.ts';

/** The strongest of the policy's levels that is not above `level`. */
export function levelAtMost(level: Level, policy: Policy): NamedLevel {
  const found = policy.levels.findLast((candidate) => candidate.level <= Math.max(level, FIRST_FACTOR));
  if (found === undefined) throw new RangeError(`The policy does not define level ${FIRST_FACTOR}.`);
  return found;
}

export function findClass(name: string, policy: Policy): Alias | undefined {
  return policy.levels.find((level) => level.name === name) ?? policy.aliases.find((alias) => alias.name === name);
}

export function isAllowedInstitution(institution: string, policy: Policy): boolean {
  return policy.allowedInstitutions?.includes(institution) ?? true;
}

/** Undefined if the token cannot be used. */
export function computeTokenLevel(token: Token, policy: Policy): Level | undefined {
  const whenVetted = entry(policy.tokenLevels, token.type);
  if (whenVetted === undefined || token.suspended || !isAllowedInstitution(token.institution, policy)) return undefined;
  if (token.state === 'vetted') return levelAtMost(Math.max(whenVetted, attestedLevel(token, policy)), policy).level;
  if (token.state === 'self-asserted') return levelAtMost(Math.min(whenVetted, policy.selfAssertedLevel), policy).level;
  return undefined;
}

/** Uses the current policy, so removing a root or a model from it also lowers the tokens that already exist. */
function attestedLevel({ attestation }: Token, { attestation: rules }: Policy): Level {
  if (rules === undefined || !attestation?.deviceBound) return FIRST_FACTOR;
  const isTrusted = rules.roots.some(({ id }) => attestation.roots.includes(id));
  return isTrusted && (rules.aaguids?.includes(attestation.aaguid) ?? true) ? rules.level : FIRST_FACTOR;
}
