// Step 2 of decide(): the level that the policy demands, and that no request can lower.
import { type Refusal, refuse } from './decision.ts';
import { entry, FIRST_FACTOR, type Level, type ServiceProvider } from './policy.ts';
import type { CheckedLogin } from './preconditions.ts';
import { type Assurance, activeTokens } from './view.ts';

export interface Floor {
  readonly kind: 'floor';
  readonly level: Level;
  /** The institution whose minimum raised it above the SP's own, if any did. */
  readonly institution: string | undefined;
}

export function resolveFloor(
  { inputs, firstFactor, sp, options }: Omit<CheckedLogin, 'kind' | 'policy'>,
  user: Assurance | undefined,
): Floor | Refusal {
  const asserted = firstFactor.institution;
  if (asserted !== null && !options.floorByTokenInstitution) return computeFloor(sp, [asserted]);
  if (Object.keys(sp.institutions).length === 0) return computeFloor(sp, []);
  if (user === undefined) return refuse('assurance-unavailable');
  if (options.floorByTokenInstitution) return floorOfActiveTokens(sp, user, asserted);

  // An IdP that leaves the institution out must not lower the floor, so every token that the user ever had names one.
  const fallback = inputs.request.secondFactorOnly?.fallbackInstitution;
  return computeFloor(sp, [...user.tokens.map((token) => token.institution), ...(fallback ? [fallback] : [])]);
}

/** The IdP or a token must name an institution, and they must not disagree. */
function floorOfActiveTokens(sp: ServiceProvider, user: Assurance, asserted: string | null): Floor | Refusal {
  const institutions = activeTokens(user).map((token) => token.institution);
  if (institutions.length === 0 && asserted !== null) return computeFloor(sp, [asserted]);
  const agree = asserted === null ? institutions.length > 0 : institutions.includes(asserted);
  return agree ? computeFloor(sp, institutions) : refuse('institution-unclear');
}

/** The SP's own minimum, or a higher one that it has for any of these institutions. */
export function computeFloor(sp: ServiceProvider, institutions: readonly string[]): Floor {
  const minimums = institutions.map((name) => entry(sp.institutions, name) ?? FIRST_FACTOR);
  const level = Math.max(sp.minimumLevel, ...minimums);
  const institution = level > sp.minimumLevel ? institutions[minimums.indexOf(level)] : undefined;
  return { kind: 'floor', level, institution };
}
