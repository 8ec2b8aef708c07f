import { dirname } from 'node:path';
import { PersonalData } from '@stile/journal';
import type { Logger, RunningService, Settings } from '@stile/runtime';
import { keepStirring } from './compaction.ts';
import { FederationRefresher } from './federation-refresh.ts';
import { keepErasingLeftovers } from './leftovers/erase.ts';
import { loadRegistryKeys } from './registry.ts';
import { preparePortal, type RegistryDependencies } from './service.ts';

export { OPERATOR, SCOPES } from './commands/callers.ts';
export { Credentials } from './credentials.ts';
export { findLeftovers, type Leftover } from './leftovers/find.ts';
export { checkSmtp, Mailer } from './mail/mailer.ts';
export * from './migration/index.ts';
export { newNote, Office } from './office.ts';
export { type HeldToken, loadRegistryKeys, Registry } from './registry.ts';
export { readImport } from './token-import.ts';
export { LONGEST, typed } from './typed.ts';

/** Gives the function that starts the service. Without the `registry` setting it serves nothing. */
export function prepare(
  settings: Settings,
  logger: Logger,
): (dependencies: RegistryDependencies) => Promise<RunningService> {
  const startPortal = settings.registry && preparePortal(settings, settings.registry, logger);
  const keys = settings.registry && loadRegistryKeys(settings);
  return async (dependencies) => {
    if (keys) dependencies.policies.objections.add((document) => keys.subjects.objectionTo(document));
    const { journal } = dependencies;
    const view = await dependencies.assurance();
    const portal = await startPortal?.(dependencies);
    const refresher = new FederationRefresher(dependencies.policies, dirname(settings.policy), logger);
    const stirring = keepStirring(journal, settings, logger);
    const personal = keys && new PersonalData(view, keys.personal);
    const erasing = keepErasingLeftovers({ journal, view, personal }, logger);
    return {
      isReady: () => refresher.isReady() && (portal?.isReady() ?? true),
      stop: async () => void (await Promise.all([refresher.stop(), stirring.stop(), erasing.stop(), portal?.stop()])),
    };
  };
}
