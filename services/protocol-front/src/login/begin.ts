import type { Request } from '@stile/assurance';
import type { AuthnRequest, Scoping } from '@stile/saml';
import type { Start } from '@stile/sessions';
import type { Front } from '../front.ts';
import { envelopeFor, type FrontEvent } from './events.ts';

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
export async function begin(login: string, start: Start, front: Front, first?: FrontEvent): Promise<void> {
  const { request, acsUrl, relayState, browser, traceparent, time } = start;
  const accepted: FrontEvent = {
    type: 'AuthnRequestAccepted',
    ...envelopeFor(login, 'accepted', null, traceparent),
    time,
    sp: request.sp,
    requestId: request.requestId,
  };
  const fields = { start, ...(first && { pending: { event: first, since: time } }) };
  await Promise.all([
    front.sessions.create(login, fields, front.settings.timing.session),
    front.waysBack.keep(login, { request, acsUrl, browser, ...(relayState !== undefined && { relayState }) }),
    front.journal.append([accepted]),
  ]);
  if (first !== undefined) await front.journal.append([first]);
}
