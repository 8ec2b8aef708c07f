import type { Policy } from '@stile/assurance';
import { PATHS } from '@stile/config';
import { readPostRequest, readRedirectRequest, writeIdentityProviderMetadata } from '@stile/saml';
import type { LoginRequest } from '@stile/sessions';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Front } from '../front.ts';
import { formField, queryField, rawQuery } from '../http/fields.ts';
import { PageError } from '../http/refusal.ts';
import { accepting, readRequest, warnOfReplacedAcs } from '../login/accept.ts';
import { beginJudged, requestOf } from '../login/begin.ts';
import { sendMetadata } from '../routes/metadata.ts';
import { acsFor } from '../stepup-profile.ts';
import { adfsAddresses, adfsFieldsIn } from './adfs.ts';
import { fallbackUser, namedUser } from './named-user.ts';

const inUse = new WeakMap<Policy, boolean>();

async function policyIfOn({ policies }: Front): Promise<Policy> {
  const { policy } = await policies.current();
  const isOn = inUse.get(policy) ?? policy.serviceProviders.some((sp) => sp.secondFactorOnly !== undefined);
  inUse.set(policy, isOn);
  if (isOn) return policy;
  const message = 'Second Factor Only is off, because no service in the policy has secondFactorOnly.';
  throw new PageError(403, 'bad-request', 'second-factor-only-off', message);
}

export async function secondFactorOnlyMetadata(reply: FastifyReply, front: Front): Promise<FastifyReply> {
  await policyIfOn(front);
  const { baseUrl } = front.settings;
  const xml = writeIdentityProviderMetadata({
    entityId: baseUrl + PATHS.secondFactorOnlyMetadata,
    ssoUrl: baseUrl + PATHS.secondFactorOnly,
    signingCertificates: front.trust.own().description.signingCertificates,
  });
  return sendMetadata(reply, xml);
}

/** Takes the request of an SP that has done the first factor itself, and has the login judged at once. */
export async function secondFactorOnly(
  request: FastifyRequest,
  reply: FastifyReply,
  front: Front,
): Promise<FastifyReply> {
  const policy = await policyIfOn(front);
  const isPost = request.method === 'POST';
  const field = (name: string): string | undefined => formField(request, name);
  const taken = readRequest('second-factor-only', request, policy, front, (expected) =>
    isPost
      ? readPostRequest(field('SAMLRequest') ?? '', queryField(request, 'RelayState') ?? field('RelayState'), expected)
      : readRedirectRequest(rawQuery(request), expected),
  );
  const { asked, sp, now } = taken;

  const adfsFields = isPost ? adfsFieldsIn(field) : undefined;
  const adfs = adfsFields && { ...adfsFields, ...adfsAddresses(asked, sp, policy) };
  const acs = adfs ? { acsUrl: adfs.acsUrl, isReplaced: false } : acsFor(asked, sp, policy);
  const fallback = fallbackUser(asked, policy);
  const serviceNames = asked.extensions?.displayNames ?? {};
  const entityId = front.settings.baseUrl + PATHS.secondFactorOnlyMetadata;
  const user = asked.subject && namedUser(asked.subject.value, sp, { entityId, subjects: front.subjects, now });

  return accepting(taken, request, reply, front, async (login, common) => {
    const start: LoginRequest = {
      ...common,
      // Nothing is proxied here, so a ProxyCount has no say.
      request: {
        ...requestOf(asked),
        proxyCount: null,
        secondFactorOnly: { fallbackInstitution: fallback?.institution ?? null },
      },
      acsUrl: acs.acsUrl,
      ...(adfs && { adfs: { action: adfs.action, context: adfs.context, authMethod: adfs.authMethod } }),
      ...(fallback && { fallbackSubject: fallback.subject }),
      ...(Object.keys(serviceNames).length > 0 && { serviceNames }),
    };
    const first = await front.seenRequests.firstBringer(asked, start.browser);
    if (first !== start.browser && !front.cookies.isSameBrowser(request, { ...start, browser: first ?? '' })) {
      const message = 'This request was already used in another browser. Start again at the service.';
      throw new PageError(409, 'bad-request', 'request-replayed', message);
    }
    warnOfReplacedAcs(acs, login, start, front);
    return beginJudged(login, start, reply, front, user);
  });
}
