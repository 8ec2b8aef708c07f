import { isRelayId, loginOfRequest } from '@stile/factors';
import { claimedRequestId, SamlError } from '@stile/saml';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Front } from '../front.ts';
import { formField } from '../http/fields.ts';
import { redirect } from '../http/frame.ts';
import { completed, PageError } from '../http/refusal.ts';
import { submitProof } from '../login/actions.ts';
import { progressOf } from '../login/progress.ts';
import { findVisit, requireLive } from '../login/visit.ts';
import type { Provider } from './provider.ts';
import { relayAnswer } from './relay.ts';

/**
 * Takes a provider's Response, and leaves it for loa-decision to verify. One that names no open request leaves the
 * login as it is, since anyone can post here.
 */
export async function consumeAnswer(
  provider: Provider,
  request: FastifyRequest,
  reply: FastifyReply,
  front: Front,
): Promise<FastifyReply> {
  const posted = formField(request, 'SAMLResponse');
  if (posted === undefined) {
    throw new PageError(400, 'bad-provider-answer', 'response-missing', 'The form has no SAMLResponse field.');
  }
  const requestId = requestIdIn(posted, front);
  if (isRelayId(requestId)) return relayAnswer(provider, posted, request, reply, front);

  const found = await findVisit(loginOfRequest(requestId), request, front);
  if (found === undefined) {
    const message = "The Response's InResponseTo names no pending request: the login has expired, or never began here.";
    throw new PageError(400, 'expired', 'response-unexpected', message);
  }
  const visit = requireLive(found);
  const progress = progressOf(visit.session);
  if (progress.stage === 'delivered') throw completed();
  // A second click on the provider's button finds the first one under way.
  if (progress.stage !== 'prompt') return redirect(reply, visit.form.action, 303);

  const token = progress.prompt.tokens.find(
    (each) => each.type === provider.name && each.provider?.requestId === requestId,
  );
  if (token === undefined) {
    const message = 'This Response answers no open request to this provider. The login itself can go on.';
    const waysOut = { retryUrl: visit.form.action, giveUp: visit.form };
    throw new PageError(409, 'bad-provider-answer', 'provider-other-request', message, waysOut);
  }
  await submitProof(token.id, posted, progress.prompt, visit, front);
  return redirect(reply, `${visit.form.action}?token=${token.id}`, 303);
}

function requestIdIn(posted: string, { settings }: Front): string {
  try {
    return claimedRequestId(posted, settings.limits) ?? '';
  } catch (error) {
    if (error instanceof SamlError)
      throw new PageError(error.httpStatus, 'bad-provider-answer', error.code, error.message);
    throw error;
  }
}
