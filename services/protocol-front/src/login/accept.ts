// What both single sign-on routes do with a request.
import { findServiceProvider, followsStepup, type Policy, type ServiceProvider } from '@stile/assurance';
import { newId } from '@stile/events';
import { registryAcsUrl } from '@stile/keys';
import type { AuthnRequest, ExpectedRequest, Verified } from '@stile/saml';
import type { LoginRequest } from '@stile/sessions';
import { inSpan, joinTrace, loginFields } from '@stile/telemetry';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { expectedRequest, type Route } from '../checks.ts';
import type { Front } from '../front.ts';
import { knownOf } from '../http/frame.ts';
import { type Acs, asStepupTakes } from '../stepup-profile.ts';

/** A request that passed its checks, as it counts for its SP. */
export interface Taken {
  readonly asked: AuthnRequest;
  readonly sp: ServiceProvider;
  readonly now: number;
}

export function readRequest(
  route: Route,
  request: FastifyRequest,
  policy: Policy,
  front: Front,
  read: (expected: ExpectedRequest) => Verified<AuthnRequest>,
): Taken {
  const find = (entityId: string): ServiceProvider | undefined => {
    const named = findServiceProvider(policy, entityId, registryAcsUrl(front.settings));
    if (named !== undefined) knownOf(request).sp = entityId;
    return named;
  };
  const now = Date.now();
  const asked = read(expectedRequest(front.settings, { find, policy, subjects: () => front.subjects }, now, route));
  const sp = find(asked.issuer);
  if (sp === undefined) throw new TypeError('A request was verified without an SP.');
  knownOf(request).service = sp;
  return { asked: followsStepup(sp, policy) ? asStepupTakes(asked, route !== 'regular') : asked, sp, now };
}

/** Gives the login its id, its trace and its browser. */
export function accepting(
  { asked, now }: Taken,
  request: FastifyRequest,
  reply: FastifyReply,
  front: Front,
  open: (login: string, common: Omit<LoginRequest, 'request' | 'acsUrl'>) => Promise<FastifyReply>,
): Promise<FastifyReply> {
  const login = newId();
  knownOf(request).login = login;
  const attributes = { 'stile.login': login, 'stile.sp': asked.issuer };
  return inSpan('accept request', joinTrace(request, null, attributes), attributes, (traceparent) => {
    knownOf(request).traceparent = traceparent;
    front.logger.debug({ ...loginFields({ login, traceparent }), sp: asked.issuer }, 'A login began.');
    const { relayState } = asked;
    const remembered = front.cookies.remembered(request);
    return open(login, {
      browser: front.cookies.bind(request, reply),
      time: now,
      traceparent,
      ...(relayState !== undefined && { relayState }),
      ...(remembered && { remembered }),
    });
  });
}

export function warnOfReplacedAcs({ isReplaced }: Acs, login: string, start: LoginRequest, { logger }: Front): void {
  if (!isReplaced) return;
  const fields = { ...loginFields({ login, traceparent: start.traceparent }), sp: start.request.sp };
  const message = 'The request names an ACS that is not registered, so the first one is used (profile: stepup).';
  logger.warn({ ...fields, code: 'acs-replaced' }, message);
}
