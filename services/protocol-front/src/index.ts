import { buildAddresses, type Settings } from '@stile/config';
import { loadSecret, loadSubjectKey, Sealer } from '@stile/keys';
import type { EventStore, PolicyView } from '@stile/projections';
import { closeWhenDrained, listenError, type RunningService } from '@stile/server';
import { LoginSessions, type SessionStore } from '@stile/sessions';
import { countFault, type Logger, watchCertificate } from '@stile/telemetry';
import type { Front, PromptAside } from './front.ts';
import { Cookies } from './http/cookies.ts';
import { createServer } from './http/server.ts';
import { WaysBack } from './login/ways-back.ts';
import { SeenRequests } from './second-factor-only/seen-requests.ts';
import { loadTrust } from './trust.ts';

export { expectedRequest, expectedResponse, type Route, routeOf, ssoUrlOf, userIn } from './checks.ts';
export type { PromptAside } from './front.ts';
export { requestOf } from './login/begin.ts';
export { adfsAddresses, adfsFieldsIn } from './second-factor-only/adfs.ts';
export { fallbackUser } from './second-factor-only/named-user.ts';
export { acsFor } from './stepup-profile.ts';
export { loadUpstream } from './trust.ts';

export interface FrontDependencies {
  readonly eventStore: EventStore;
  readonly store: SessionStore;
  readonly policies: PolicyView;
  readonly promptAside?: PromptAside | undefined;
}

/** Loads the service's keys and the upstream metadata, and gives the function that starts it. */
export function prepare(
  settings: Settings,
  logger: Logger,
): (dependencies: FrontDependencies) => Promise<RunningService> {
  const shared = new Sealer(loadSecret(settings.keys, 'session'));
  const subjects = loadSubjectKey(settings.keys);
  const trust = loadTrust(settings, (error) => {
    countFault('file-unusable');
    logger.error({ error }, 'A changed file cannot be used, so the last good one stays.');
  });
  watchCertificate('upstream', () => [trust.own().requestKey.certificate]);
  watchCertificate('encryption', () => trust.own().description.encryptionCertificates);
  watchCertificate('identity-provider', () => trust.upstream().signingCertificates);

  return async ({ eventStore, store, policies, promptAside }) => {
    policies.objections.add((document) => subjects.objectionTo(document));
    const front: Front = {
      settings,
      addresses: buildAddresses(settings),
      trust,
      eventStore,
      policies,
      sessions: new LoginSessions(store, { shared }),
      waysBack: new WaysBack(store, shared, settings.timing.session),
      seenRequests: new SeenRequests(store, shared, settings.timing.requestAge + settings.timing.clockSkew),
      cookies: new Cookies(settings.baseUrl, shared),
      subjects,
      logger,
      promptAside,
    };
    const app = await createServer(front, store);
    await app.listen({ ...settings.listen }).catch((cause) => {
      throw listenError('listen', settings.listen, cause);
    });
    return { isReady: () => app.server.listening, stop: () => closeWhenDrained(app) };
  };
}
