import type { Journal, PolicyView } from '@stile/journal';
import type { Logger, RunningService, Settings } from '@stile/runtime';

export { type HeldToken, loadRegistryKeys, Registry } from './registry.ts';
export { readImport } from './token-import.ts';

export interface RegistryDependencies {
  readonly journal: Journal;
  readonly policies: PolicyView;
}

/** Gives the function that starts the service. */
export function prepare(
  _settings: Settings,
  _logger: Logger,
): (dependencies: RegistryDependencies) => Promise<RunningService> {
  return async () => ({ isReady: () => true, stop: async () => undefined });
}
