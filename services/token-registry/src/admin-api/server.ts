import { STATUS_CODES } from 'node:http';
import { AdminService, Credentials, HttpRefusal, reportFailure } from '@stile/registry';
import { hasBody } from '@stile/server';
import type { FastifyInstance, FastifyReply, FastifyRequest, FastifySchemaValidationError } from 'fastify';
import { validatorCompiler } from 'fastify-type-provider-zod';
import type { Site } from '../site.ts';
import { registerOpenApi, toFastifySchema } from './openapi.ts';
import type { Route } from './route.ts';
import { API_ROUTES } from './routes.ts';

const HEADERS = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' };
/** OpenAPI's names for the parts of a request, where fastify's differ. */
const PLACES: Readonly<Record<string, string>> = { params: 'path', querystring: 'query' };

/** RFC 9457. */
export function sendProblem(error: unknown, request: FastifyRequest, reply: FastifyReply, site: Site): FastifyReply {
  const { status, code, message, reference } = reportFailure(error, request.routeOptions.url, site.logger);
  if (status === 401) reply.header('www-authenticate', 'Bearer');
  if (status === 503) reply.header('retry-after', '5');
  const detail = status >= 500 ? `${message} Reference: ${reference}.` : message;
  return reply
    .code(status)
    .headers({ ...HEADERS, 'content-type': 'application/problem+json' })
    .send(JSON.stringify({ type: 'about:blank', title: STATUS_CODES[status], status, code, detail }));
}

export async function addApi(app: FastifyInstance, site: Site): Promise<void> {
  const authorised = new WeakMap<FastifyRequest, AdminService>();
  app.removeContentTypeParser('text/plain');
  app.setValidatorCompiler(validatorCompiler);
  app.setSchemaErrorFormatter(describeInvalidRequest);
  // A response's schema only documents it. The compiler has checked the handler's type against that schema.
  app.setSerializerCompiler(() => JSON.stringify);
  app.setErrorHandler((error, request, reply) => sendProblem(error, request, reply, site));
  app.setNotFoundHandler(() => {
    throw new HttpRefusal(
      404,
      'not-found',
      'There is no such route, or not with this method. See /api/v1/openapi.json.',
    );
  });

  await registerOpenApi(app, site.baseUrl);
  app.get('/openapi.json', { schema: { hide: true } }, (_request, reply) => reply.headers(HEADERS).send(app.swagger()));
  for (const route of API_ROUTES) {
    app.route({
      method: route.method,
      url: route.path,
      schema: toFastifySchema(route),
      // Before the body is read, so that an unauthenticated caller learns nothing from its validation.
      async onRequest(request) {
        authorised.set(request, await authorise(request, route, site));
        // Many clients name JSON on every request, also on one that has no body.
        if (route.body === undefined && !hasBody(request)) delete request.headers['content-type'];
      },
      async handler(request, reply) {
        const admin = authorised.get(request);
        if (admin === undefined) throw new TypeError('The request was not authorised.');
        const response = await route.handle(admin, request);
        return route.response ? reply.headers(HEADERS).send(response) : reply.code(204).headers(HEADERS).send();
      },
    });
  }
}

async function authorise(request: FastifyRequest, route: Route, { registry, policies }: Site): Promise<AdminService> {
  const bearer = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
  if (bearer !== undefined) await registry.view.catchUp();
  const caller = bearer === undefined ? undefined : new Credentials(registry).authenticate(bearer);
  if (caller === undefined) {
    const message =
      'Send Authorization: Bearer with a credential from stile credentials create. This one is missing, wrong, expired or revoked.';
    throw new HttpRefusal(401, 'unauthenticated', message);
  }
  const admin = new AdminService(registry, (await policies.current()).policy, caller);
  if (admin.permissions.institutions(route.scope).length > 0) return admin;
  throw new HttpRefusal(403, 'not-allowed', `This needs a credential with the scope ${route.scope}.`);
}

function describeInvalidRequest(issues: FastifySchemaValidationError[], part: string): HttpRefusal {
  const place = PLACES[part] ?? part;
  const faults = issues.slice(0, 5).map(({ instancePath, message = '' }) => {
    const path = instancePath.split('/').filter(Boolean);
    return `${[place, ...path].join('.')}: ${message.slice(0, 200)}.`;
  });
  return new HttpRefusal(400, 'invalid-request', faults.join(' '));
}
