import type { Navigation, SessionIn } from '@stile/login';
import { autoPostPage, redeliveryPage } from '@stile/pages';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Front } from '../front.ts';
import { frameFor, redirect, send } from '../http/frame.ts';
import { completed, expired } from '../http/page-error.ts';
import { loginUrl, protocolFor } from './login-context.ts';

/** Sends the browser on to another site, with no action of the user's. */
export function sendBrowser(
  navigation: Navigation,
  request: FastifyRequest,
  reply: FastifyReply,
  front: Front,
): FastifyReply {
  if (navigation.kind === 'redirect') return redirect(reply, navigation.url, 302);
  return send(reply, autoPostPage(frameFor(request, front), { action: navigation.url, fields: navigation.fields }));
}

/**
 * Gives the browser the answer to take to the service. Only the first request is sent on by itself. That reply may never
 * have been shown, so for a short time later ones get the same answer behind a button.
 */
export async function deliverAnswer(
  session: SessionIn<'answered' | 'delivered'>,
  request: FastifyRequest,
  reply: FastifyReply,
  front: Front,
): Promise<FastifyReply> {
  // On a second click a browser drops its first request. The next one should be the one that goes on by itself.
  if (reply.raw.destroyed) return reply.hijack();
  const protocol = protocolFor(session.start, front);
  const delivered = await front.engine.deliver(session);
  if (delivered === 'completed') throw completed();
  if (delivered === 'withheld') throw expired();

  const trustedBrowser = session.get('remember');
  if (trustedBrowser !== undefined) front.cookies.remember(reply, trustedBrowser);
  const navigation = protocol.deliver(session.answer, session.start);
  if (delivered === 'first') return sendBrowser(navigation, request, reply, front);
  const fields = navigation.kind === 'post' ? navigation.fields : undefined;
  return send(
    reply,
    redeliveryPage(frameFor(request, front, loginUrl(session.login, front)), { url: navigation.url, fields }),
  );
}
