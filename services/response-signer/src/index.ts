import { buildAddresses, PATHS, type Settings } from '@stile/config';
import { reloading } from '@stile/files';
import { keyFiles, loadKeyPairs, loadSecret, registryAcsUrl, Sealer } from '@stile/keys';
import type { EventStore, PolicyView } from '@stile/projections';
import type { RunningService } from '@stile/server';
import { LoginSessions, type SessionStore } from '@stile/sessions';
import { countFault, type Logger, watchCertificate } from '@stile/telemetry';
import { handle, type Parts } from './handler.ts';

export interface SignerDependencies {
  readonly eventStore: EventStore;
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
      regular: buildAddresses(settings).entityId,
      secondFactorOnly: settings.baseUrl + PATHS.secondFactorOnlyMetadata,
    },
    registryAcsUrl: registryAcsUrl(settings),
    grantKey,
    sessionMs: settings.timing.session,
    logger,
    signingKey,
  };

  return async ({ eventStore, store, policies }) => {
    const parts: Parts = { ...fixed, eventStore, policies, sessions: new LoginSessions(store, sessionKeys) };
    const consumer = await eventStore.consume('decisions', 'response-signer', (event) => handle(event, parts));
    return { isReady: () => consumer.isHealthy(), stop: () => consumer.stop() };
  };
}
