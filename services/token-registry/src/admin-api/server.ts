import { STATUS_CODES } from 'node:http';
import { AdminService, Credentials } from '@stile/registry';
import { hasBody } from '@stile/server';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { z } from 'zod';
import { HttpRefusal, reportFailure } from '../failure.ts';
import type { Site } from '../site.ts';
import { openApiDocument } from './openapi.ts';
import type { Route } from './route.ts';
import { API_ROUTES } from './routes.ts';

const HEADERS = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' };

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

export function addApi(app: FastifyInstance, site: Site): void {
  const offices = new WeakMap<FastifyRequest, AdminService>();
  app.removeContentTypeParser('text/plain');
  app.setErrorHandler((error, request, reply) => sendProblem(error, request, reply, site));
  app.setNotFoundHandler(() => {
    throw new HttpRefusal(
      404,
      'not-found',
      'There is no such route, or not with this method. See /api/v1/openapi.json.',
    );
  });

  const document = openApiDocument(API_ROUTES, site.baseUrl);
  app.get('/openapi.json', (_request, reply) => reply.headers(HEADERS).send(document));
  for (const route of API_ROUTES) {
    app.route({
      method: route.method,
      url: route.path,
      // Before the body is read, so that a stranger learns nothing from how it is judged.
      async onRequest(request) {
        offices.set(request, await admit(request, route, site));
        // Many clients name JSON on every request, also on one that has no body.
        if (route.body === undefined && !hasBody(request)) delete request.headers['content-type'];
      },
      async handler(request, reply) {
        const office = offices.get(request);
        if (office === undefined) throw new TypeError('The request was not admitted.');
        const answer = await route.handle(office, {
          params: checked(route.params, request.params, 'path'),
          query: checked(route.query, request.query, 'query'),
          body: checked(route.body, request.body, 'body'),
        });
        return route.answer ? reply.headers(HEADERS).send(answer) : reply.code(204).headers(HEADERS).send();
      },
    });
  }
}

async function admit(request: FastifyRequest, route: Route, { registry, policies }: Site): Promise<AdminService> {
  const bearer = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
  if (bearer !== undefined) await registry.view.catchUp();
  const caller = bearer === undefined ? undefined : new Credentials(registry).authenticate(bearer);
  if (caller === undefined) {
    const message =
      'Send Authorization: Bearer with a credential from stile credentials create. This one is missing, wrong, expired or revoked.';
    throw new HttpRefusal(401, 'unauthenticated', message);
  }
  const office = new AdminService(registry, (await policies.current()).policy, caller);
  if (office.permissions.institutions(route.scope).length > 0) return office;
  throw new HttpRefusal(403, 'not-allowed', `This needs a credential with the scope ${route.scope}.`);
}

function checked(schema: z.ZodType | undefined, value: unknown, place: string): unknown {
  const result = schema?.safeParse(value);
  if (result?.error === undefined) return result?.data;
  const faults = result.error.issues
    .slice(0, 5)
    .map(({ path, message }) => `${[place, ...path].join('.')}: ${message.slice(0, 200)}.`);
  throw new HttpRefusal(400, 'invalid-request', faults.join(' '));
}
