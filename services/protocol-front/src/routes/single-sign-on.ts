import { precheckRequest } from '@stile/assurance';
import { readRedirectRequest, writeRedirectRequest } from '@stile/saml';
import type { LoginRequest } from '@stile/sessions';
import { resolveServiceOptions } from '@stile/stepup-compat/profile';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Front } from '../front.ts';
import { rawQuery } from '../http/fields.ts';
import { redirect } from '../http/frame.ts';
import { accepting, readRequest, warnOfReplacedAcs } from '../login/accept.ts';
import { begin, beginJudged, requestOf, upstreamScoping } from '../login/begin.ts';
import { acsFor } from '../stepup-profile.ts';

/** Takes an SP's AuthnRequest, opens a login, and sends the browser upstream. */
export async function singleSignOn(request: FastifyRequest, reply: FastifyReply, front: Front): Promise<FastifyReply> {
  const { addresses } = front;
  const { policy } = await front.policies.current();
  const taken = readRequest('regular', request, policy, front, (expected) =>
    readRedirectRequest(rawQuery(request), expected),
  );
  const { asked, sp, now } = taken;
  const acs = acsFor(asked, sp, policy);

  return accepting(taken, request, reply, front, async (login, common) => {
    const { subject, nameIdPolicy, forceAuthn, isPassive } = asked;
    const start: LoginRequest = {
      ...common,
      request: requestOf(asked),
      acsUrl: acs.acsUrl,
      ...(subject && { subject }),
      ...(nameIdPolicy && { nameIdPolicy }),
    };
    warnOfReplacedAcs(acs, login, start, front);
    if (precheckRequest(start.request, policy, resolveServiceOptions(start.request.sp, policy)) !== undefined)
      return beginJudged(login, start, reply, front);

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
