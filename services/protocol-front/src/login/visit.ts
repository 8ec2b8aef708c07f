import { PATHS } from '@stile/config';
import { isId } from '@stile/events';
import type { Form } from '@stile/pages';
import type { LoginRequest, LoginSession, ReturnContext } from '@stile/sessions';
import { joinTrace } from '@stile/telemetry';
import type { FastifyRequest } from 'fastify';
import type { Front } from '../front.ts';
import { knownOf } from '../http/frame.ts';
import { completed, expired, PageError } from '../http/refusal.ts';

/** A request for a login, from the browser that began it. */
export interface Visit {
  readonly login: string;
  readonly wayBack: ReturnContext;
  /** Posts to the login's own page. */
  readonly form: Form;
}

export interface LiveVisit extends Visit {
  readonly session: LoginSession;
  readonly start: LoginRequest;
  /** The trace context of this request. */
  readonly traceparent: string;
}

export function urlOf(login: string, { addresses }: Front): string {
  return `${addresses.basePath}${PATHS.login}/${login}`;
}

export function isLive(visit: Visit): visit is LiveVisit {
  return 'session' in visit;
}

/** Undefined if nothing is left of such a login. */
export async function findVisit(login: string, request: FastifyRequest, front: Front): Promise<Visit | undefined> {
  if (!isId(login)) return undefined;
  const known = knownOf(request);
  known.login = login;
  const session = await front.sessions.read(login);
  const start = session?.get('start');
  const wayBack = start ?? (await front.waysBack.find(login));
  if (wayBack === undefined) return undefined;
  if (wayBack === 'closed') throw completed();
  if (!front.cookies.isSameBrowser(request, wayBack)) {
    throw new PageError(
      403,
      'other-browser',
      'other-browser',
      'This login began in another browser, or this browser did not send its cookie.',
    );
  }

  const { sp: entityId } = wayBack.request;
  const { policy } = await front.policies.current();
  const names = wayBack.serviceNames ?? policy.serviceProvidersById.get(entityId)?.names ?? {};
  known.service = { entityId, names };
  const form = { action: urlOf(login, front), csrf: front.cookies.csrfToken(login, wayBack) };
  if (session === undefined || start === undefined) return { login, wayBack, form };
  const traceparent = joinTrace(request, start.traceparent, { 'stile.login': login }) ?? start.traceparent;
  known.traceparent = traceparent;
  const live: LiveVisit = { login, wayBack, form, session, start, traceparent };
  return live;
}

export function requireLive(visit: Visit | undefined): LiveVisit {
  if (visit === undefined || !isLive(visit)) throw expired(visit && { giveUp: visit.form });
  return visit;
}
