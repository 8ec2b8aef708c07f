import type { Policy, ServiceProvider } from './policy.ts';
import { REGISTRY_SP } from './registry-sp.ts';

/** The registry is Stile's own client, and relies on Stile's own rules. */
export function followsStepup(sp: ServiceProvider | undefined, policy: Policy): boolean {
  return sp !== undefined && sp.entityId !== REGISTRY_SP.entityId && (sp.profile ?? policy.profile) === 'stepup';
}
