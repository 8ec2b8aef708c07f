import { LANGUAGES, refusedPage, waitPage } from '@stile/pages';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Front } from '../front.ts';
import { formField, queryField } from '../http/fields.ts';
import { frameFor, redirect, send } from '../http/frame.ts';
import { completed, expired, Refusal } from '../http/refusal.ts';
import { cancel, retry, returnFromExpired, submitProof } from '../login/actions.ts';
import { resendIfOverdue } from '../login/events.ts';
import { handOver } from '../login/hand-over.ts';
import { awaitProgress, listening, progressOf } from '../login/progress.ts';
import { promptPage } from '../login/prompt.ts';
import { findVisit, isLive, type LiveVisit, requireLive, urlOf } from '../login/visit.ts';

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
    const session = await awaitProgress(visit.session, listener, front);
    const progress = progressOf(session);
    if (session === undefined) throw expired({ giveUp: form });

    switch (progress.stage) {
      case 'answered':
        return handOver(session, visit, request, reply, front);
      case 'prompt':
        return send(reply, promptPage(progress.prompt, session, visit, request, front));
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
        throw new Refusal(
          503,
          'timed-out',
          'login-timed-out',
          'The login got no answer in time. Check loa-decision and response-signer.',
          { retry: form },
        );
      case 'failed':
        throw new Refusal(409, 'bad-request', progress.failure.code, progress.failure.message);
      case 'upstream':
        throw new Refusal(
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

/** Takes a form of a login's pages: a proof, the choice of a token, cancel, or retry. */
export async function submitToLogin(request: FastifyRequest, reply: FastifyReply, front: Front): Promise<FastifyReply> {
  const visit = await findVisit(loginIn(request), request, front);
  if (visit === undefined) throw expired();
  const { login, wayBack, form } = visit;
  if (!front.cookies.isCsrfToken(formField(request, 'csrf'), login, wayBack)) {
    throw new Refusal(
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
  if (proof !== undefined) await submitProof(token.id, proof, progress.prompt, visit, front);
  return `${visit.form.action}?token=${token.id}`;
}
