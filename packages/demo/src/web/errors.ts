import { type ErrorView, errorPage } from '@stile/pages';
import type { FastifyError, FastifyInstance, FastifyReply } from 'fastify';
import { DemoSamlError } from '../saml/samlify.ts';
import { field, frameFor, send } from './replies.ts';

const ERRORS_KEPT = 50;

/** The latest errors, by reference. The link to another language shows one again, also if a POST caused it. */
const recent = new Map<string, { readonly status: number; readonly view: ErrorView }>();

function show(reply: FastifyReply, status: number, view: ErrorView): FastifyReply {
  const frame = { ...frameFor(reply.request, reply), self: `/error/${view.reference}` };
  return send(reply.code(status), errorPage(frame, view));
}

export function sendError(
  reply: FastifyReply,
  status: number,
  problem: ErrorView['problem'],
  message: string,
): FastifyReply {
  const reference = reply.request.id;
  const view = { problem, cause: { code: `demo-${problem}`, message }, reference, time: Date.now(), retryUrl: '/' };
  recent.set(reference, { status, view });
  for (const old of [...recent.keys()].slice(0, -ERRORS_KEPT)) recent.delete(old);
  return show(reply, status, view);
}

export function addErrorPages(app: FastifyInstance): void {
  app.setNotFoundHandler((_request, reply) => sendError(reply, 404, 'not-found', 'The demo has no such page.'));
  app.setErrorHandler<FastifyError | DemoSamlError>((error, _request, reply) => {
    if (error instanceof DemoSamlError) return sendError(reply, 400, error.problem, error.message);
    const status = error.statusCode ?? 500;
    return sendError(reply, status, status < 500 ? 'bad-form' : 'internal', error.message);
  });
  app.get('/error/:reference', (request, reply) => {
    const error = recent.get(field(request.params, 'reference') ?? '');
    return error === undefined ? reply.callNotFound() : show(reply, error.status, error.view);
  });
}
