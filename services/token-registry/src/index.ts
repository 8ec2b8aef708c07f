import { dirname } from 'node:path';
import { type Logger, loadSubjectKey, type RunningService, type Settings } from '@stile/runtime';
import { keepStirring } from './compaction.ts';
import { FederationRefresher } from './federation-refresh.ts';
import { preparePortal, type RegistryDependencies } from './service.ts';

export { OPERATOR, SCOPES } from './commands/callers.ts';
export { Credentials } from './credentials.ts';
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
  const subjects = settings.registry && loadSubjectKey(settings.keys);
  return async (dependencies) => {
    if (subjects) dependencies.policies.objections.add((document) => subjects.objectionTo(document));
    const portal = await startPortal?.(dependencies);
    const refresher = new FederationRefresher(dependencies.policies, dirname(settings.policy), logger);
    const stirring = keepStirring(dependencies.journal, settings, logger);
    return {
      isReady: () => refresher.isReady() && (portal?.isReady() ?? true),
      stop: async () => void (await Promise.all([refresher.stop(), stirring.stop(), portal?.stop()])),
    };
  };
}
