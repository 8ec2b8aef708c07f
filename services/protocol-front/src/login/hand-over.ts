import { handOverPage } from '@stile/pages';
import type { LoginSession, ReturnContext } from '@stile/sessions';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Front } from '../front.ts';
import { frameFor, send } from '../http/frame.ts';
import { completed, expired } from '../http/refusal.ts';
import { adfsForm } from '../second-factor-only/adfs.ts';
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
  return send(reply, handOverPage(frameFor(request, front), formFor(response, session.has('refused'), wayBack)));
}

function formFor(
  xml: string,
  isFailure: boolean,
  { acsUrl, relayState, adfs }: ReturnContext,
): Parameters<typeof handOverPage>[1] {
  const response = Buffer.from(xml).toString('base64');
  // Stepup gives ADFS a RelayState only with a failure.
  if (adfs) return { action: adfs.action, fields: adfsForm(adfs, response, isFailure ? relayState : undefined) };
  return {
    action: acsUrl,
    fields: { SAMLResponse: response, ...(relayState !== undefined && { RelayState: relayState }) },
  };
}
