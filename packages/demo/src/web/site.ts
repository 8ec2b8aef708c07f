import cookie from '@fastify/cookie';
import formbody from '@fastify/formbody';
import { ASSETS } from '@stile/pages';
import fastify, { type FastifyError, type FastifyInstance } from 'fastify';
import { urlOfPort } from '../listener.ts';
import { STYLESHEET } from '../pages/styles.ts';
import { DemoIdentityProvider } from '../saml/identity-provider.ts';
import type { Parties } from '../saml/parties.ts';
import { DemoSamlError } from '../saml/samlify.ts';
import { DemoServiceProvider } from '../saml/service-provider.ts';
import type { DemoSecrets } from '../secrets.ts';
import { addIdentityProviderRoutes } from './identity-provider-routes.ts';
import { send, sendError } from './replies.ts';
import { addServiceRoutes, type GatewayState } from './service-routes.ts';

interface SiteOptions {
  readonly parties: Parties;
  readonly secrets: DemoSecrets;
  readonly gatewayMetadata: string;
  readonly registryPort: number;
  readonly gateway: GatewayState;
}

/** The demo service and the demo identity provider, which share a port. */
export async function createSite({
  parties,
  secrets,
  gatewayMetadata,
  registryPort,
  gateway,
}: SiteOptions): Promise<FastifyInstance> {
  const app = fastify({ exposeHeadRoutes: false });
  await app.register(cookie).register(formbody);

  app.setNotFoundHandler((_request, reply) => sendError(reply, 404, 'not-found', 'The demo has no such page.'));
  app.setErrorHandler<FastifyError | DemoSamlError>((error, _request, reply) => {
    if (error instanceof DemoSamlError) return sendError(reply, 400, error.problem, error.message);
    const status = error.statusCode ?? 500;
    return sendError(reply, status, status < 500 ? 'bad-form' : 'internal', error.message);
  });

  for (const asset of [...ASSETS, STYLESHEET]) app.get(asset.path, (_request, reply) => send(reply, asset));
  addServiceRoutes(app, new DemoServiceProvider(parties, gatewayMetadata), secrets, gateway);
  addIdentityProviderRoutes(app, new DemoIdentityProvider(parties, gatewayMetadata), urlOfPort(registryPort));
  await app.ready();
  return app;
}
