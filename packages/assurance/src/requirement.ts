// Step 3 of decide(): what the request and the floor together require. SAML Core 3.3.2.2.1 defines the comparisons.
import type { AuthenticationMethod, AuthenticationMethods } from './authentication-methods.ts';
import { type Refusal, refuse } from './decision.ts';
import type { EffectiveRequest } from './effective-request.ts';
import { findClass, levelAtMost } from './levels.ts';
import type { Alias, Level, Policy, ServiceProvider } from './policy.ts';

export interface Requirement {
  readonly kind: 'requirement';
  /** The least level that will do. */
  readonly level: Level;
  isMetBy(method: AuthenticationMethod): boolean;
  /** The class that the assertion names after this method. */
  classFor(method: AuthenticationMethod): string;
}

/** `methods` matter only to `exact` and `maximum`, which choose the first class that the user can reach. */
export function resolveRequirement(
  { request, policy }: EffectiveRequest,
  sp: ServiceProvider,
  floor: Level,
  methods: AuthenticationMethods,
): Requirement | Refusal {
  if (request.classes === null) return atLeast(floor, policy);

  const listed = request.classes.flatMap((name) => findClass(name, policy) ?? []);
  if (listed.length === 0) return refuse('no-known-level');
  const highest = Math.max(...listed.map(({ level }) => level));

  switch (request.comparison) {
    case 'minimum':
      return anyListed(listed, sp, floor, policy);
    case 'exact':
      return firstReachable(listed, floor, methods);
    case 'better': {
      const above = policy.levels.find(({ level }) => level > highest);
      return above === undefined ? refuse('level-out-of-range') : atLeast(Math.max(above.level, floor), policy);
    }
    case 'maximum': {
      const inRange = policy.levels.filter(({ level }) => level >= floor && level <= highest).reverse();
      const asListed = inRange.map((own) => listed.find((one) => one.level === own.level && !one.tokenTypes) ?? own);
      return firstReachable(asListed, floor, methods);
    }
    case 'unknown':
      return refuse('no-known-level');
  }
}

function meets(method: AuthenticationMethod, wanted: Alias): boolean {
  return method.level >= wanted.level && (wanted.tokenTypes?.some((type) => type === method.token?.type) ?? true);
}

function atLeast(level: Level, policy: Policy): Requirement {
  return {
    kind: 'requirement',
    level,
    isMetBy: (method) => method.level >= level,
    classFor: (method) => levelAtMost(method.level, policy).name,
  };
}

function anyListed(listed: readonly Alias[], sp: ServiceProvider, floor: Level, policy: Policy): Requirement {
  return {
    kind: 'requirement',
    level: Math.max(floor, Math.min(...listed.map(({ level }) => level))),
    isMetBy: (method) => method.level >= floor && listed.some((wanted) => meets(method, wanted)),
    classFor(method: AuthenticationMethod): string {
      const strongest = listed
        .filter((wanted) => meets(method, wanted))
        .reduce((best, wanted) => (wanted.level > best.level ? wanted : best));
      const asRequested = sp.answerWith === 'requested' || policy.aliases.includes(strongest);
      return asRequested ? strongest.name : levelAtMost(method.level, policy).name;
    },
  };
}

/** If the user can reach none of the classes, the last is required, so that the refusal can say what the user lacks. */
function firstReachable(
  classes: readonly Alias[],
  floor: Level,
  { upstream, secondFactors }: AuthenticationMethods,
): Requirement | Refusal {
  const candidates = classes.map(
    (wanted): Requirement => ({
      kind: 'requirement',
      level: Math.max(floor, wanted.level),
      isMetBy: (method) => method.level >= floor && meets(method, wanted),
      classFor: () => wanted.name,
    }),
  );
  // Without the user's view, no class can be ruled out.
  const isReachable = ({ isMetBy }: Requirement): boolean =>
    secondFactors === undefined || secondFactors.some(isMetBy) || (upstream !== undefined && isMetBy(upstream));
  return candidates.find(isReachable) ?? candidates.at(-1) ?? refuse('level-out-of-range');
}
