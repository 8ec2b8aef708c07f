import { handOverPage } from '@stile/pages';
import type { LoginSession } from '@stile/sessions';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Front } from '../front.ts';
import { frameFor, send } from '../http/frame.ts';
import { completed, expired } from '../http/refusal.ts';
import type { Visit } from './visit.ts';

/** Gives the browser the Response to post to the SP, once. */
export async function handOver(
  session: LoginSession,
  { login, wayBack }: Visit,
  request: FastifyRequest,
  reply: FastifyReply,
  front: Front,
): Promise<FastifyReply> {
  const response = session.get('response');
  if (response === undefined) throw expired();
  // On a second click a browser drops its first request, and comes for the Response with the next.
  if (reply.raw.destroyed) return reply.hijack();
  const [claim] = await Promise.all([
    front.sessions.claim(login, {
      ifAbsent: ['delivered'],
      set: { delivered: true },
      remove: ['response', 'remember', 'prompt', 'pending'],
    }),
    front.waysBack.close(login),
  ]);
  if (!claim?.applied) throw completed();

  const memory = session.get('remember');
  if (memory !== undefined) front.cookies.remember(reply, memory);
  const { acsUrl, relayState } = wayBack;
  const fields = {
    SAMLResponse: Buffer.from(response).toString('base64'),
    ...(relayState !== undefined && { RelayState: relayState }),
  };
  return send(reply, handOverPage(frameFor(request, front), { action: acsUrl, fields }));
}
