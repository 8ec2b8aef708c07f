import type { Settings } from '@stile/config';
import { Admission } from '@stile/server';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { PageError, tryAgain } from './page-error.ts';
import { WaitingRoom } from './waiting-room.ts';

/** Answers 503 to what is too much. New logins go first, so that those that have begun can finish. */
export function shedOverload(app: FastifyInstance, limits: Settings['limits'], firstSteps: readonly string[]): void {
  const limit = limits.concurrentRequests;
  const admission = new Admission(app, limits);
  const newLogins = new WaitingRoom(limit / 4);
  app.server.on('connection', () => newLogins.noteConnection());
  // The first hook after the body has arrived.
  app.addHook('preValidation', (request, reply, done) => {
    const proceed = (leave?: () => void): void => {
      admission.take(request, reply, leave);
      if (request.raw.socket.destroyed) admission.release(request);
      else done();
    };
    if (!firstSteps.includes(request.routeOptions.url ?? ''))
      return admission.inProgress >= limit ? done(overloaded(request)) : proceed();
    if (admission.inProgress + newLogins.size >= limit || newLogins.isOverrun) return done(overloaded(request));
    return newLogins.join(proceed);
  });
}

function overloaded(request: FastifyRequest): PageError {
  const message = 'The gateway is too busy (limits.concurrentRequests).';
  return new PageError(503, 'unavailable', 'overloaded', message, tryAgain(request));
}
