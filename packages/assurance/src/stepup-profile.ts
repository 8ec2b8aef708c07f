// The rules that `profile: stepup` changes. docs/stepup/profile.md lists them.
import type { FirstFactor, Request } from './inputs.ts';
import type { NamedLevel, Policy, ServiceProvider } from './policy.ts';
import { REGISTRY_SP } from './registry-sp.ts';
import { type Assurance, activeTokens } from './view.ts';

/** The registry is Stile's own client, and relies on Stile's own rules. */
export function followsStepup(sp: ServiceProvider | undefined, policy: Policy): boolean {
  return sp !== undefined && sp.entityId !== REGISTRY_SP.entityId && (sp.profile ?? policy.profile) === 'stepup';
}

/** The first class that names a level is a minimum, whatever the Comparison. */
export function asStepupReads(request: Request, levels: readonly NamedLevel[]): Request {
  const known = request.classes?.filter((name) => levels.some((level) => level.name === name));
  return { ...request, comparison: 'minimum', classes: known?.slice(0, 1) ?? null };
}

/** Where an SP has minimums by institution, the IdP or a token must name one, and they must not disagree. */
export function agreedInstitutions({ institution }: FirstFactor, user: Assurance): readonly string[] | undefined {
  const ofTokens = activeTokens(user).map((token) => token.institution);
  if (ofTokens.length === 0) return institution === null ? undefined : [institution];
  return institution === null || ofTokens.includes(institution) ? ofTokens : undefined;
}
