// The API of Stepup-Middleware that operators' scripts, OpenConext Manage and user-lifecycle call.
import type { FastifyInstance } from 'fastify';
import { HttpRefusal } from '../failure.ts';
import type { Site } from '../site.ts';
import { type Account, loadAccounts } from './accounts.ts';
import { addConfigurationRoutes } from './configuration.ts';
import { sendErrors } from './exchange.ts';
import { addDeprovisionRoutes, addForgetRoute } from './people.ts';

/** Room for some 30,000 service providers. */
const DOCUMENT_BYTES = 64 * 1024 * 1024;
const SMALL_BYTES = 16 * 1024;
const HEADERS = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' };

export async function addStepupApi(app: FastifyInstance, site: Site): Promise<void> {
  const admit = loadAccounts(site.settings, site.logger);
  const guard = (area: FastifyInstance, account: Account): void => {
    area.setErrorHandler((error, request, reply) => sendErrors(error, request, reply, site));
    area.setNotFoundHandler(() => {
      throw new HttpRefusal(404, 'not-found', 'There is no such route, or not with this method.');
    });
    // Before the body is read, so that no stranger can have a large one kept or parsed.
    area.addHook('onRequest', async (request, reply) => {
      reply.headers(HEADERS);
      admit(request, account);
    });
    area.removeAllContentTypeParsers();
  };

  await app.register(
    async (area) => {
      guard(area, 'management');
      // No other type, since another site's form could send that with a password that a browser has kept.
      area.addContentTypeParser('application/json', { parseAs: 'buffer', bodyLimit: DOCUMENT_BYTES }, asItIs);
      addConfigurationRoutes(area, site);
      addForgetRoute(area, site);
    },
    { prefix: `${site.basePath}/management` },
  );
  await app.register(
    async (area) => {
      guard(area, 'lifecycle');
      area.addContentTypeParser('*', { parseAs: 'buffer', bodyLimit: SMALL_BYTES }, asItIs);
      addDeprovisionRoutes(area, site);
    },
    { prefix: `${site.basePath}/deprovision` },
  );
}

function asItIs(_request: unknown, body: unknown, done: (error: null, body: unknown) => void): void {
  done(null, body);
}
