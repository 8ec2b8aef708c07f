import { LANGUAGES, refusedPage, waitPage } from '@stile/pages';
import type { Listener, LoginSession } from '@stile/sessions';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Front } from '../front.ts';
import { formField, queryField } from '../http/fields.ts';
import { frameFor, redirect, send } from '../http/frame.ts';
import { completed, expired, PageError } from '../http/refusal.ts';
import { cancel, nextSend, requestCode, retry, returnFromExpired, submitProof } from '../login/actions.ts';
import { resendIfOverdue } from '../login/events.ts';
import { handOver } from '../login/hand-over.ts';
import { awaitProgress, listening, progressOf } from '../login/progress.ts';
import { awaitsFirstCode, promptPage } from '../login/prompt.ts';
import { findVisit, isLive, type LiveVisit, requireLive, urlOf } from '../login/visit.ts';

/** Room for a WebAuthn assertion. Longer text is no proof of any type, and is judged as an empty one. */
const LONGEST_PROOF = 16_384;

function loginIn(request: FastifyRequest): string {
  return (request.params as { login: string }).login;
}

/** Shows where a login stands. Every step after the upstream IdP ends here, so reloading is always safe. */
export function showLogin(request: FastifyRequest, reply: FastifyReply, front: Front): Promise<FastifyReply> {
  const language = LANGUAGES.find((each) => each === queryField(request, 'lang'));
  if (language !== undefined) front.cookies.setLanguage(reply, language);

  return listening(loginIn(request), front, async (listener) => {
    const visit = requireLive(await findVisit(loginIn(request), request, front));
    const { form } = visit;
    resendIfOverdue(visit.session, front);
    const session = await advance(visit, listener, request, front);
    const progress = progressOf(session);
    // A second click may have completed it meanwhile. The next request finds out how it ended.
    if (session === undefined) return redirect(reply, form.action, 303);

    switch (progress.stage) {
      case 'answered':
        return handOver(session, visit, request, reply, front);
      case 'prompt':
        return send(reply, await promptPage(progress.prompt, session, visit, request, front));
      case 'refused': {
        const { registry } = front.settings;
        const view = {
          ...form,
          reason: progress.explanation.reason,
          tokensUrl: registry && `${registry.baseUrl}/tokens`,
        };
        return send(reply, refusedPage(frameFor(request, front, form.action), view));
      }
      case 'waiting':
        if (Date.now() - progress.since < front.settings.timing.deadline) {
          return send(reply, waitPage(frameFor(request, front), { url: request.url }));
        }
        throw new PageError(
          503,
          'timed-out',
          'login-timed-out',
          'The login got no answer in time. Check loa-decision and response-signer.',
          { retry: form },
        );
      case 'failed':
        throw new PageError(409, 'bad-request', progress.failure.code, progress.failure.message);
      case 'upstream':
        throw new PageError(
          409,
          'bad-form',
          'first-factor-missing',
          'The identity provider has not answered this login yet.',
          { giveUp: form },
        );
      default:
        throw completed();
    }
  });
}

/** Waits for the next step. A user whose only token is a phone need not ask for the first code. */
async function advance(
  visit: LiveVisit,
  listener: Listener,
  request: FastifyRequest,
  front: Front,
): Promise<LoginSession | undefined> {
  const session = await awaitProgress(visit.session, listener, front);
  const progress = progressOf(session);
  if (session === undefined || progress.stage !== 'prompt') return session;
  const [token, another] = progress.prompt.tokens;
  if (token === undefined || another !== undefined || !awaitsFirstCode(token)) return session;
  const { language } = frameFor(request, front);
  const asked = await requestCode(token.id, language, progress.prompt, { ...visit, session }, front);
  const latest = asked ?? (await front.sessions.read(visit.login));
  return latest && awaitProgress(latest, listener, front);
}

/** Takes a form of a login's pages: a proof, the choice of a token, resend, cancel, or retry. */
export async function submitToLogin(request: FastifyRequest, reply: FastifyReply, front: Front): Promise<FastifyReply> {
  const visit = await findVisit(loginIn(request), request, front);
  if (visit === undefined) throw expired();
  const { login, wayBack, form } = visit;
  if (!front.cookies.isCsrfToken(formField(request, 'csrf'), login, wayBack)) {
    throw new PageError(
      403,
      'bad-form',
      'csrf-invalid',
      "The form lacks this login's CSRF token, so it did not come from its page.",
      { retryUrl: form.action },
    );
  }

  const cancelling = formField(request, 'cancel') !== undefined;
  if (cancelling && !isLive(visit)) return redirect(reply, urlOf(await returnFromExpired(visit, front), front), 303);
  const live = requireLive(visit);
  if (cancelling) await cancel(live, front);
  else if (formField(request, 'retry') !== undefined) await retry(live, front);
  else return redirect(reply, await submitToPrompt(live, request, front), 303);
  return redirect(reply, form.action, 303);
}

/** Returns the page to show next. A form from an earlier step changes nothing. */
async function submitToPrompt(visit: LiveVisit, request: FastifyRequest, front: Front): Promise<string> {
  const progress = progressOf(visit.session);
  if (progress.stage !== 'prompt') return visit.form.action;
  const { tokens } = progress.prompt;
  const named = formField(request, 'token');
  const token = named === undefined && tokens.length === 1 ? tokens[0] : tokens.find(({ id }) => id === named);
  if (token === undefined) return visit.form.action;

  const proof = formField(request, 'code') ?? formField(request, 'credential');
  const resend = formField(request, 'resend');
  // The button names the code that it asks for, so that posting one form twice costs one message.
  const wantsCode =
    resend === undefined
      ? proof === undefined && awaitsFirstCode(token)
      : token.type === 'sms' && resend === String(nextSend(visit.session));
  if (wantsCode) await requestCode(token.id, frameFor(request, front).language, progress.prompt, visit, front);
  else if (proof !== undefined && resend === undefined && token.provider === undefined) {
    await submitProof(token.id, proof.length > LONGEST_PROOF ? '' : proof, progress.prompt, visit, front);
  }
  return `${visit.form.action}?token=${token.id}`;
}
