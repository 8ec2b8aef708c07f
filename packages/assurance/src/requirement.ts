import type { AuthenticationMethod } from './authentication-methods.ts';
import type { Request } from './inputs.ts';
import { classNamed, levelAtMost } from './levels.ts';
import type { Alias, Level, Policy, ServiceProvider } from './policy.ts';

/** What the request and the floor together demand of this user. */
export interface Requirement {
  /** The least level that will do. */
  readonly level: Level;
  isMetBy(means: AuthenticationMethod): boolean;
  /** The class that the assertion names. */
  classFor(means: AuthenticationMethod): string;
}

export interface RequirementInput {
  readonly request: Request;
  readonly sp: ServiceProvider;
  readonly floor: Level;
  readonly policy: Policy;
}

/** Whether the user has some means that passes a test. `exact` and `maximum` choose their goal by it. */
export type CanReach = (test: (means: AuthenticationMethod) => boolean) => boolean;

export type UnmetRequirement = 'no-known-level' | 'level-out-of-range';

export function resolveRequirement(demand: RequirementInput, canReach: CanReach): Requirement | UnmetRequirement {
  const { request, policy, floor } = demand;
  if (request.classes === null) return atLeast(floor, policy);

  const listed = request.classes.flatMap((name) => classNamed(name, policy) ?? []);
  if (listed.length === 0) return 'no-known-level';
  const highest = Math.max(...listed.map(({ level }) => level));

  switch (request.comparison) {
    case 'minimum':
      return anyOf(listed, demand);
    case 'exact':
      return firstReachable(listed, floor, canReach);
    case 'better': {
      const above = policy.levels.find(({ level }) => level > highest);
      return above === undefined ? 'level-out-of-range' : atLeast(Math.max(above.level, floor), policy);
    }
    case 'maximum': {
      const open = policy.levels.filter(({ level }) => level >= floor && level <= highest).reverse();
      const asListed = open.map((level) => listed.find((one) => one.level === level.level && !one.tokenTypes) ?? level);
      return firstReachable(asListed, floor, canReach);
    }
    case 'unknown':
      return 'no-known-level';
  }
}

function meets(means: AuthenticationMethod, wanted: Alias): boolean {
  return means.level >= wanted.level && (wanted.tokenTypes?.some((type) => type === means.token?.type) ?? true);
}

function atLeast(level: Level, policy: Policy): Requirement {
  return {
    level,
    isMetBy: (means) => means.level >= level,
    classFor: (means) => levelAtMost(means.level, policy).name,
  };
}

function anyOf(listed: readonly Alias[], { sp, floor, policy }: RequirementInput): Requirement {
  return {
    level: Math.max(floor, Math.min(...listed.map(({ level }) => level))),
    isMetBy: (means) => means.level >= floor && listed.some((wanted) => meets(means, wanted)),
    classFor(means: AuthenticationMethod): string {
      const strongest = listed
        .filter((wanted) => meets(means, wanted))
        .reduce((best, wanted) => (wanted.level > best.level ? wanted : best));
      const asRequested = sp.answerWith === 'requested' || policy.aliases.includes(strongest);
      return asRequested ? strongest.name : levelAtMost(means.level, policy).name;
    },
  };
}

/** If none is in reach, the last is the goal, so that the refusal can say what the user lacks. */
function firstReachable(classes: readonly Alias[], floor: Level, canReach: CanReach): Requirement | UnmetRequirement {
  const goals = classes.map(
    (wanted): Requirement => ({
      level: Math.max(floor, wanted.level),
      isMetBy: (means) => means.level >= floor && meets(means, wanted),
      classFor: () => wanted.name,
    }),
  );
  return goals.find((goal) => canReach(goal.isMetBy)) ?? goals.at(-1) ?? 'level-out-of-range';
}
