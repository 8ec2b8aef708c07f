import type { Journal, PolicyView } from '@stile/journal';
import {
  addressesOf,
  countFault,
  keyFiles,
  type Logger,
  loadKeyPairs,
  loadSecret,
  PATHS,
  type RunningService,
  registryAcsUrl,
  reloading,
  Sealer,
  type Settings,
  watchCertificate,
} from '@stile/runtime';
import { LoginSessions, type SessionStore } from '@stile/sessions';
import { handle, type Parts } from './handler.ts';

export interface SignerDependencies {
  readonly journal: Journal;
  readonly store: SessionStore;
  readonly policies: PolicyView;
}

/** Loads the service's keys, and gives the function that starts it. */
export function prepare(
  settings: Settings,
  logger: Logger,
): (dependencies: SignerDependencies) => Promise<RunningService> {
  const grantKey = loadSecret(settings.keys, 'grant');
  const sessionKeys = { shared: new Sealer(loadSecret(settings.keys, 'session')), private: new Sealer(grantKey) };
  const signingKey = reloading(
    keyFiles(settings.keys, 'signing'),
    () => loadKeyPairs(settings.keys, 'signing').active,
    (error) => {
      countFault('file-unusable');
      logger.error({ error }, 'The changed signing key cannot be used, so the last good one stays.');
    },
  );
  watchCertificate('signing', () => [signingKey().certificate]);
  const fixed = {
    issuers: {
      regular: addressesOf(settings).entityId,
      secondFactorOnly: settings.baseUrl + PATHS.secondFactorOnlyMetadata,
    },
    registryAcsUrl: registryAcsUrl(settings),
    grantKey,
    sessionMs: settings.timing.session,
    logger,
    signingKey,
  };

  return async ({ journal, store, policies }) => {
    const parts: Parts = { ...fixed, journal, policies, sessions: new LoginSessions(store, sessionKeys) };
    const consumer = await journal.consume('decisions', 'response-signer', (event) => handle(event, parts));
    return { isReady: () => consumer.isHealthy(), stop: () => consumer.stop() };
  };
}
