import { findServiceProvider, type ServiceProvider } from '@stile/assurance';
import { newId } from '@stile/events';
import { inSpan, joinTrace, loginFields, registryAcsUrl } from '@stile/runtime';
import { chooseAcs, readRedirectRequest, writeRedirectRequest } from '@stile/saml';
import type { Start } from '@stile/sessions';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { expectedRequest } from '../checks.ts';
import type { Front } from '../front.ts';
import { knownOf, redirect } from '../http/frame.ts';
import { begin, requestOf, upstreamScoping } from '../login/begin.ts';
import { acceptanceOf, envelopeFor } from '../login/events.ts';
import { urlOf } from '../login/visit.ts';

/** Takes an SP's AuthnRequest, opens a login, and sends the browser upstream. */
export async function singleSignOn(request: FastifyRequest, reply: FastifyReply, front: Front): Promise<FastifyReply> {
  const { settings, addresses } = front;
  const { policy } = await front.policies.current();
  const find = (entityId: string): ServiceProvider | undefined => {
    const named = findServiceProvider(policy, entityId, registryAcsUrl(settings));
    if (named !== undefined) knownOf(request).sp = entityId;
    return named;
  };
  const now = Date.now();
  const queryStart = request.url.indexOf('?');
  const asked = readRedirectRequest(
    queryStart < 0 ? '' : request.url.slice(queryStart + 1),
    expectedRequest(settings, { find, subjects: () => front.subjects }, now),
  );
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
