import cookie from '@fastify/cookie';
import formbody from '@fastify/formbody';
import { ASSETS } from '@stile/pages';
import fastify, { type FastifyInstance } from 'fastify';
import { LOOPBACK, urlOfPort } from '../listener.ts';
import { STYLESHEET } from '../pages/styles.ts';
import { DemoIdentityProvider } from '../saml/identity-provider.ts';
import type { Parties } from '../saml/parties.ts';
import { DemoServiceProvider } from '../saml/service-provider.ts';
import type { DemoSecrets } from '../secrets.ts';
import { addErrorPages } from './errors.ts';
import { addIdentityProviderRoutes } from './identity-provider-routes.ts';
import { field, send } from './replies.ts';
import { addServiceRoutes, type GatewayState } from './service-routes.ts';

interface SiteOptions {
  readonly url: string;
  readonly parties: Parties;
  readonly secrets: DemoSecrets;
  readonly gatewayMetadata: string;
  readonly registryPort: number;
  readonly gateway: GatewayState;
}

/** The demo service and the demo identity provider, which share a port. */
export async function createSite({
  url,
  parties,
  secrets,
  gatewayMetadata,
  registryPort,
  gateway,
}: SiteOptions): Promise<FastifyInstance> {
  const app = fastify({ exposeHeadRoutes: false });
  await app.register(cookie).register(formbody);

  // The metadata names localhost, so a cookie that is set for 127.0.0.1 would not reach the next step of a login.
  app.addHook('onRequest', async (request, reply) => {
    const setsCookie = field(request.query, 'lang') !== undefined || request.routeOptions.url === '/portal';
    if (setsCookie && request.hostname === LOOPBACK) return reply.redirect(url + request.url);
  });
  addErrorPages(app);
  for (const asset of [...ASSETS, STYLESHEET]) app.get(asset.path, (_request, reply) => send(reply, asset));
  addServiceRoutes(app, new DemoServiceProvider(parties, gatewayMetadata), secrets, gateway);
  addIdentityProviderRoutes(app, new DemoIdentityProvider(parties, gatewayMetadata), urlOfPort(registryPort));
  await app.ready();
  return app;
}
