import { HttpRefusal } from '@stile/registry';
import { Admission, addHealthRoutes, requestTimeouts } from '@stile/server';
import { observeRequests } from '@stile/telemetry';
import fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import { API_PATH } from './admin-api/route.ts';
import { addApi, sendProblem } from './admin-api/server.ts';
import { DESK_ROUTES } from './desk/routes.ts';
import type { PortalRoute } from './portal/portal-request.ts';
import { addPortal, LOG_OUT, sendFailurePage } from './portal/server.ts';
import { SELF_SERVICE_ROUTES } from './self-service/routes.ts';
import type { Site } from './site.ts';

/** Room for a passkey's attestation, percent-encoded. */
const BODY_BYTES = 128 * 1024;

export const PORTAL_ROUTES: readonly PortalRoute[] = [...SELF_SERVICE_ROUTES, ...DESK_ROUTES, LOG_OUT];

/** Self-service, the desk, the admin API and the management API. */
export async function createServer(site: Site): Promise<FastifyInstance> {
  const apiPath = site.basePath + API_PATH;
  const timeouts = requestTimeouts();
  const app = fastify({
    // HEAD would run a GET handler, and use up a login's ticket.
    exposeHeadRoutes: false,
    bodyLimit: BODY_BYTES,
    requestTimeout: timeouts.requestTimeout,
    http: timeouts,
    return503OnClosing: false,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 1000 },
    frameworkErrors: (_error, request, reply) => {
      const refusal = new HttpRefusal(400, 'invalid-request', 'The address is not a valid URL.');
      void (request.url.startsWith(apiPath) ? sendProblem : sendFailurePage)(refusal, request, reply, site);
    },
  });
  observeRequests(app, 'registry');
  shedOverload(app, site);
  await app.register(async (api) => addApi(api, site), { prefix: apiPath });
  addHealthRoutes(app, site.basePath, { ...site, eventStore: site.registry.eventStore });
  if (site.settings.stepupAccounts !== undefined) {
    const { addManagementApi } = await import('@stile/stepup-compat');
    await addManagementApi(app, site);
  }
  await app.register((portal) => addPortal(portal, site, PORTAL_ROUTES), { prefix: site.basePath });
  return app;
}

function shedOverload(app: FastifyInstance, { basePath, settings: { limits } }: Site): void {
  const isManagement = ({ routeOptions }: FastifyRequest): boolean =>
    routeOptions.url?.startsWith(`${basePath}/management/`) === true;
  const admission = new Admission(app, limits, isManagement);
  const admit = async (request: FastifyRequest, reply: FastifyReply): Promise<void> => {
    if (admission.holds(request)) return;
    if (admission.inProgress >= limits.concurrentRequests) {
      throw new HttpRefusal(503, 'unavailable', 'The registry is too busy (limits.concurrentRequests). Try again.');
    }
    admission.take(request, reply);
  };
  // The APIs check their caller before the body, so there is work on both sides of the wait for it.
  app.addHook('onRequest', admit).addHook('preValidation', admit);
}
