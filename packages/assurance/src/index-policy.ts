import type { Policy, PolicyDocument } from './policy.ts';
import { REGISTRY_SP } from './registry-sp.ts';

export function indexPolicy(document: PolicyDocument): Policy {
  const all = [...document.serviceProviders, REGISTRY_SP];
  return { ...document, serviceProvidersById: new Map(all.map((sp) => [sp.entityId, sp])) };
}
