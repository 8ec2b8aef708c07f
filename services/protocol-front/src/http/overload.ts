import type { FastifyInstance, FastifyRequest } from 'fastify';
import { Refusal, tryAgain } from './refusal.ts';
import { WaitingRoom } from './waiting-room.ts';

/** Answers 503 to what is too much. New logins go first, so that those that have begun can finish. */
export function shedOverload(app: FastifyInstance, limit: number, firstSteps: readonly string[]): void {
  const newLogins = new WaitingRoom(limit / 4);
  let inProgress = 0;
  app.server.on('connection', () => newLogins.noteConnection());
  app.addHook('onRequest', (request, reply, done) => {
    const proceed = (leave?: () => void): void => {
      inProgress += 1;
      reply.raw.once('close', () => {
        inProgress -= 1;
        leave?.();
      });
      done();
    };
    if (!firstSteps.includes(request.routeOptions.url ?? ''))
      return inProgress >= limit ? done(overloaded(request)) : proceed();
    if (inProgress + newLogins.size >= limit || newLogins.isOverrun) return done(overloaded(request));
    return newLogins.join((leave) => (request.raw.socket.destroyed ? leave() : proceed(leave)));
  });
}

function overloaded(request: FastifyRequest): Refusal {
  const message = 'The gateway is too busy (limits.concurrentRequests).';
  return new Refusal(503, 'unavailable', 'overloaded', message, tryAgain(request));
}
