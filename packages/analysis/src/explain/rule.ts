import {
  type Assurance,
  type EffectiveRequest,
  FIRST_FACTOR,
  findClass,
  type Inputs,
  type Level,
  type Policy,
  type Request,
  resolveEffectiveRequest,
  resolveFloor,
} from '@stile/assurance';
import { resolveServiceOptions } from '@stile/stepup-compat/profile';

/** What set the level of a login. */
export interface Rule {
  readonly policyVersion: number;
  readonly setBy: 'request' | 'minimumLevel' | 'institutions' | 'default';
  /** The level that no request could lower. */
  readonly floor: Level;
  readonly text: string;
}

const COMPARISONS: Readonly<Record<Request['comparison'], string>> = {
  minimum: 'at least',
  exact: 'exactly',
  better: 'more than',
  maximum: 'at most',
  unknown: 'an unknown comparison with',
};

export function describeRequest(request: Request, whole: Policy | undefined): string {
  const sp = whole?.serviceProvidersById.get(request.sp);
  const policy =
    whole && sp ? resolveEffectiveRequest(request, sp, whole, resolveServiceOptions(request.sp, whole)).policy : whole;
  const classes = request.classes?.map((name) => {
    const level = policy && findClass(name, policy)?.level;
    if (policy === undefined) return name;
    return level === undefined
      ? `${name} (${findClass(name, whole ?? policy) ? 'not open to this service' : 'not in the policy'})`
      : `level ${level} (${name})`;
  });
  const level = classes
    ? `${COMPARISONS[request.comparison]} ${classes.join(' or ') || 'no class'}`
    : 'no particular level';
  const wishes = [request.passive && 'no prompts (IsPassive)', request.forceAuthn && 'a fresh login (ForceAuthn)'];
  const route = request.secondFactorOnly ? ', by Second Factor Only,' : '';
  return `The service asked${route} for ${[level, ...wishes.filter(Boolean)].join(', and ')}.`;
}

/** Undefined if the login ended before any rule had a say. */
export function findDecisiveRule(
  inputs: Inputs,
  policy: Policy,
  policyVersion: number,
  user: Assurance,
): Rule | undefined {
  const { request, firstFactor } = inputs;
  const sp = policy.serviceProvidersById.get(request.sp);
  if (sp === undefined || firstFactor === null) return undefined;
  const options = resolveServiceOptions(request.sp, policy);
  const resolved = resolveFloor({ inputs, firstFactor, sp, options }, user);
  if (resolved.kind === 'refusal') return undefined;
  const { level: floor, institution: strictest } = resolved;

  const version = `Policy version ${policyVersion}`;
  const rule = (setBy: Rule['setBy'], text: string): Rule => ({ policyVersion, setBy, floor, text });
  if (asksAbove(floor, resolveEffectiveRequest(request, sp, policy, options))) {
    return rule('request', `The request set the level. ${version} demands only level ${floor} here.`);
  }
  if (strictest !== undefined) {
    return rule('institutions', `${version} demands level ${floor} of ${strictest} at this service (institutions).`);
  }
  if (floor === FIRST_FACTOR && request.secondFactorOnly) return undefined;
  return floor > FIRST_FACTOR
    ? rule('minimumLevel', `${version} demands level ${floor} of everyone at this service (minimumLevel).`)
    : rule('default', `${version} demands no second factor here.`);
}

function asksAbove(floor: Level, { request: { classes, comparison }, policy }: EffectiveRequest): boolean {
  const levels = classes?.flatMap((name) => findClass(name, policy)?.level ?? []) ?? [];
  if (levels.length === 0) return false;
  if (comparison === 'minimum') return Math.min(...levels) > floor;
  return comparison === 'better' ? Math.max(...levels) >= floor : Math.max(...levels) > floor;
}
