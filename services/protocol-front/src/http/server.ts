import cookie from '@fastify/cookie';
import formbody from '@fastify/formbody';
import { PATHS } from '@stile/config';
import { ASSETS } from '@stile/pages';
import { addHealthRoutes, arrivalTimeouts } from '@stile/server';
import type { SessionStore } from '@stile/sessions';
import { observeRequests } from '@stile/telemetry';
import fastify, { type FastifyInstance, type FastifyRequest } from 'fastify';
import type { Front } from '../front.ts';
import { addProviderRoutes } from '../providers/routes.ts';
import { consumeAssertion } from '../routes/consume-assertion.ts';
import { showLogin, submitToLogin } from '../routes/login.ts';
import { sendMetadata } from '../routes/metadata.ts';
import { singleSignOn } from '../routes/single-sign-on.ts';
import { secondFactorOnly, secondFactorOnlyMetadata } from '../second-factor-only/routes.ts';
import { ErrorPages } from './errors.ts';
import { send } from './frame.ts';
import { shedOverload } from './overload.ts';
import { PageError } from './refusal.ts';

/** Beside the query: room for cookies, and for a query that is too long to be refused by name. */
const HEADER_BYTES = 48 * 1024;

export async function createServer(front: Front, store: SessionStore): Promise<FastifyInstance> {
  const { limits } = front.settings;
  const { basePath } = front.addresses;
  const errors = new ErrorPages(front);
  const timeouts = arrivalTimeouts();
  const app = fastify({
    // HEAD would run a GET handler, and start a login or use up a Response.
    exposeHeadRoutes: false,
    bodyLimit: limits.formBytes,
    requestTimeout: timeouts.requestTimeout,
    return503OnClosing: false,
    http: { ...timeouts, maxHeaderSize: limits.queryBytes + HEADER_BYTES },
    frameworkErrors: (error, request, reply) => void errors.send(error, request, reply),
    clientErrorHandler: (error, socket) => errors.sendRaw(error, socket),
  });
  observeRequests(app, 'front');
  app.removeAllContentTypeParsers();
  await app.register(cookie).register(formbody);
  shedOverload(app, limits, [basePath + PATHS.singleSignOn, basePath + PATHS.secondFactorOnly]);
  app.setErrorHandler((error, request, reply) => errors.send(error, request, reply));
  app.setNotFoundHandler((request, reply) => errors.send(unrouted(request, basePath), request, reply));

  const harmless = { exposeHeadRoute: true };
  for (const asset of ASSETS) app.get(basePath + asset.path, harmless, (_request, reply) => send(reply, asset));
  app.get(basePath + PATHS.metadata, harmless, (_request, reply) => sendMetadata(reply, front.trust.metadata()));
  app.get(basePath + PATHS.singleSignOn, (request, reply) => singleSignOn(request, reply, front));
  app.get(basePath + PATHS.secondFactorOnlyMetadata, harmless, (_request, reply) =>
    secondFactorOnlyMetadata(reply, front),
  );
  app.route({
    method: ['GET', 'POST'],
    url: basePath + PATHS.secondFactorOnly,
    handler: (request, reply) => secondFactorOnly(request, reply, front),
  });
  app.post(basePath + PATHS.consumeAssertion, (request, reply) => consumeAssertion(request, reply, front));
  app.get(`${basePath}${PATHS.login}/:login`, (request, reply) => showLogin(request, reply, front));
  app.post(`${basePath}${PATHS.login}/:login`, (request, reply) => submitToLogin(request, reply, front));
  addProviderRoutes(app, front);
  addHealthRoutes(app, basePath, { ...front, store });
  return app;
}

function unrouted({ url }: FastifyRequest, basePath: string): PageError {
  const path = url.split('?', 1)[0];
  if (path === basePath + PATHS.singleSignOn) {
    return new PageError(
      405,
      'bad-request',
      'binding-unsupported',
      'An AuthnRequest must come by the HTTP-Redirect binding.',
    );
  }
  if (path === basePath + PATHS.consumeAssertion) {
    return new PageError(405, 'bad-response', 'binding-unsupported', 'A Response must come by the HTTP-POST binding.');
  }
  return new PageError(404, 'not-found', 'not-found', 'There is no page at this address. A login starts at a service.');
}
