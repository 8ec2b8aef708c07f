import type { Request } from '@stile/assurance';
import type { AuthnRequest, Scoping } from '@stile/saml';
import type { Identity, LoginRequest } from '@stile/sessions';
import type { FastifyReply } from 'fastify';
import type { Front } from '../front.ts';
import { redirect } from '../http/frame.ts';
import type { NamedUser } from '../second-factor-only/named-user.ts';
import { acceptanceOf, envelopeFor, type FrontEvent } from './events.ts';
import { urlOf } from './visit.ts';

/** Core 3.4.1.5.1: a proxy should set a limit if the request has none. */
const DEFAULT_PROXY_COUNT = 10;

export function requestOf({ id, issuer, requestedContext, isPassive, forceAuthn, scoping }: AuthnRequest): Request {
  return {
    sp: issuer,
    requestId: id,
    // SAML's default is exact. Step-up clients leave it out and mean a minimum.
    comparison: requestedContext?.comparison ?? 'minimum',
    classes: requestedContext?.classes ?? null,
    passive: isPassive,
    forceAuthn,
    proxyCount: scoping?.proxyCount ?? null,
    secondFactorOnly: null,
  };
}

export function upstreamScoping({ issuer, scoping }: AuthnRequest): Scoping {
  return {
    idpList: [],
    ...scoping,
    proxyCount: scoping?.proxyCount === undefined ? DEFAULT_PROXY_COUNT : scoping.proxyCount - 1,
    requesterIds: [...(scoping?.requesterIds ?? []), issuer],
  };
}

/** Opens a login. With `first`, it is judged at once, without a visit to the upstream IdP. */
export async function begin(
  login: string,
  start: LoginRequest,
  front: Front,
  first?: FrontEvent,
  identity?: Identity,
): Promise<void> {
  const { request, acsUrl, relayState, browser, serviceNames, adfs, traceparent, time } = start;
  const accepted: FrontEvent = {
    type: 'AuthnRequestAccepted',
    ...envelopeFor(login, 'accepted', null, traceparent),
    time,
    sp: request.sp,
    requestId: request.requestId,
  };
  const fields = { start, ...(identity && { identity }), ...(first && { pending: { event: first, since: time } }) };
  await Promise.all([
    front.sessions.create(login, fields, front.settings.timing.session),
    front.waysBack.keep(login, { request, acsUrl, browser, relayState, serviceNames, adfs }),
    front.eventStore.append([accepted]),
  ]);
  if (first !== undefined) await front.eventStore.append([first]);
}

/** Opens a login that needs no IdP, and sends the browser to its page. */
export async function beginJudged(
  login: string,
  start: LoginRequest,
  reply: FastifyReply,
  front: Front,
  user?: NamedUser,
): Promise<FastifyReply> {
  const requested: FrontEvent = {
    type: 'AuthenticationRequested',
    ...envelopeFor(login, 'first factor', acceptanceOf(login), start.traceparent),
    request: start.request,
    firstFactor: user?.firstFactor ?? null,
  };
  await begin(login, start, front, requested, user?.identity);
  return redirect(reply, urlOf(login, front), 303);
}
