import { createPublicKey, type KeyObject } from 'node:crypto';
import { findServiceProvider, REGISTRY_SP, type ServiceProvider } from '@stile/assurance';
import { newId } from '@stile/events';
import { inSpan, joinTrace, loginFields, registryAcsUrl, registryRequestKey } from '@stile/runtime';
import { chooseAcs, publicKeyOf, readRedirectRequest, writeRedirectRequest } from '@stile/saml';
import type { Start } from '@stile/sessions';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Front } from '../front.ts';
import { knownOf, redirect } from '../http/frame.ts';
import { Refusal } from '../http/refusal.ts';
import { begin, requestOf, upstreamScoping } from '../login/begin.ts';
import { acceptanceOf, envelopeFor } from '../login/events.ts';
import { urlOf } from '../login/visit.ts';

/** Takes an SP's AuthnRequest, opens a login, and sends the browser upstream. */
export async function singleSignOn(request: FastifyRequest, reply: FastifyReply, front: Front): Promise<FastifyReply> {
  const { settings, addresses } = front;
  const { policy } = await front.policies.current();
  const find = (entityId: string): ServiceProvider | undefined =>
    findServiceProvider(policy, entityId, registryAcsUrl(settings));
  const now = Date.now();
  const queryStart = request.url.indexOf('?');
  const asked = readRedirectRequest(queryStart < 0 ? '' : request.url.slice(queryStart + 1), {
    destination: addresses.ssoUrl,
    now,
    maxAgeMs: settings.timing.requestAge,
    clockSkewMs: settings.timing.clockSkew,
    limits: settings.limits,
    keysOf: (entityId) => {
      const named = find(entityId);
      if (named !== undefined) knownOf(request).sp = entityId;
      return keysOf(named, now, front);
    },
  });
  const sp = find(asked.issuer);
  if (sp !== undefined) knownOf(request).service = sp;
  const acsUrl = chooseAcs(asked, sp?.acs ?? []);

  const login = newId();
  knownOf(request).login = login;
  const attributes = { 'stile.login': login, 'stile.sp': asked.issuer };
  return inSpan('accept request', joinTrace(request, null, attributes), attributes, async (traceparent) => {
    knownOf(request).traceparent = traceparent;
    front.logger.debug({ ...loginFields({ login, traceparent }), sp: asked.issuer }, 'A login began.');
    const { relayState, subject, nameIdPolicy, forceAuthn, isPassive } = asked;
    const remembered = front.cookies.remembered(request);
    const start: Start = {
      request: requestOf(asked),
      acsUrl,
      browser: front.cookies.bind(request, reply),
      time: now,
      traceparent,
      ...(relayState !== undefined && { relayState }),
      ...(subject && { subject }),
      ...(nameIdPolicy && { nameIdPolicy }),
      ...(remembered && { remembered }),
    };

    if (start.request.proxyCount === 0) {
      const envelope = envelopeFor(login, 'first factor', acceptanceOf(login), traceparent);
      await begin(login, start, front, {
        type: 'AuthenticationRequested',
        ...envelope,
        request: start.request,
        firstFactor: null,
      });
      return redirect(reply, urlOf(login, front), 303);
    }

    const outgoing = {
      id: `_${login}`,
      issuer: addresses.entityId,
      destination: front.trust.upstream().ssoUrl,
      acsUrl: addresses.acsUrl,
    };
    const [url] = await Promise.all([
      writeRedirectRequest(
        { ...outgoing, now, forceAuthn, isPassive, scoping: upstreamScoping(asked) },
        front.trust.own().requestKey,
      ),
      begin(login, start, front),
    ]);
    return redirect(reply, url, 302);
  });
}

function keysOf(sp: ServiceProvider | undefined, now: number, front: Front): readonly KeyObject[] | undefined {
  if (sp?.entityId === REGISTRY_SP.entityId) return [createPublicKey(registryRequestKey(front.subjects))];
  if (sp?.validUntil !== undefined && sp.validUntil <= now) {
    const message = `The metadata of ${sp.entityId} expired at ${new Date(sp.validUntil).toISOString()}. Have it renewed.`;
    throw new Refusal(400, 'bad-request', 'sp-metadata-expired', message);
  }
  return sp?.signingCertificates.map(publicKeyOf);
}
