import { readUpstreamResponse, type UpstreamResponse } from '@stile/saml';
import type { LoginSession } from '@stile/sessions';
import { inSpan } from '@stile/telemetry';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { expectedResponse } from '../checks.ts';
import type { Front } from '../front.ts';
import { formField } from '../http/fields.ts';
import { redirect } from '../http/frame.ts';
import { completed, PageError } from '../http/refusal.ts';
import { acceptanceOf, emit, envelopeFor } from '../login/events.ts';
import { splitAssertion } from '../login/first-factor.ts';
import { handOver } from '../login/hand-over.ts';
import { awaitProgress, listening, progressOf } from '../login/progress.ts';
import { findVisit, type LiveVisit, requireLive } from '../login/visit.ts';

/** Takes the upstream IdP's Response. One that is refused leaves the login open, since anyone can post here. */
export async function consumeAssertion(
  request: FastifyRequest,
  reply: FastifyReply,
  front: Front,
): Promise<FastifyReply> {
  const response = await readResponse(request, front);
  const login = /^_(.*)$/.exec(response.inResponseTo)?.[1] ?? '';
  const found = await findVisit(login, request, front);
  // A Second Factor Only login sent the IdP no request.
  if (found === undefined || found.wayBack.request.secondFactorOnly) {
    const message = "The Response's InResponseTo names no pending request: the login has expired, or never began here.";
    throw new PageError(400, 'expired', 'response-unexpected', message);
  }
  const visit = requireLive(found);
  if (visit.session.has('delivered')) throw completed();

  return listening(login, front, async (listener) => {
    const sent = await inSpan('accept first factor', visit.traceparent, { 'stile.login': login }, (traceparent) =>
      report(response, visit, traceparent, front),
    );
    if (sent === undefined) {
      const message = 'This Response was already used, and a replay does not count. The login itself can go on.';
      throw new PageError(409, 'bad-response', 'response-replayed', message, { retryUrl: visit.form.action });
    }
    const session = await awaitProgress(sent, listener, front);
    if (session !== undefined && progressOf(session).stage === 'answered')
      return handOver(session, visit, request, reply, front);
    return redirect(reply, visit.form.action, 303);
  });
}

function readResponse(request: FastifyRequest, { trust, settings }: Front): Promise<UpstreamResponse> {
  const posted = formField(request, 'SAMLResponse');
  if (posted === undefined)
    throw new PageError(400, 'bad-response', 'response-missing', 'The form has no SAMLResponse field.');
  const expected = expectedResponse(settings, trust.upstream(), trust.own().decryptionKeys, Date.now());
  return readUpstreamResponse(posted, expected);
}

async function report(
  response: UpstreamResponse,
  visit: LiveVisit,
  traceparent: string,
  front: Front,
): Promise<LoginSession | undefined> {
  const { login, start } = visit;
  const shared = { ...envelopeFor(login, 'first factor', acceptanceOf(login), traceparent), request: start.request };
  const ifAbsent = ['pending', 'delivered'] as const;
  if (response.kind === 'failure') {
    return emit(
      { type: 'FirstFactorFailed', ...shared, status: response.status.subCode ?? null },
      { ifAbsent },
      visit,
      front,
    );
  }

  const sp = (await front.policies.current()).policy.serviceProvidersById.get(start.request.sp);
  const circumstances = {
    start,
    sp,
    upstreamId: front.trust.upstream().entityId,
    settings: front.settings,
    subjects: front.subjects,
  };
  const { firstFactor, identity } = splitAssertion(response.assertion, circumstances);
  return emit(
    { type: 'AuthenticationRequested', ...shared, firstFactor },
    { ifAbsent, set: { identity } },
    visit,
    front,
  );
}
