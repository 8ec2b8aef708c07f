import { dirname } from 'node:path';
import type { Journal, PolicyView } from '@stile/journal';
import type { Logger, RunningService, Settings } from '@stile/runtime';
import { FederationRefresher } from './federation-refresh.ts';

export { type HeldToken, loadRegistryKeys, Registry } from './registry.ts';
export { readImport } from './token-import.ts';

export interface RegistryDependencies {
  readonly journal: Journal;
  readonly policies: PolicyView;
}

/** Gives the function that starts the service. */
export function prepare(
  settings: Settings,
  logger: Logger,
): (dependencies: RegistryDependencies) => Promise<RunningService> {
  return async ({ policies }) => new FederationRefresher(policies, dirname(settings.policy), logger);
}
