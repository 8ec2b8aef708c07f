import { derivedId, type Envelope, type EventOn } from '@stile/events';
import type { Form } from '@stile/pages';
import { type LoginChange, type LoginSession, loginField } from '@stile/sessions';
import { loginFields } from '@stile/telemetry';
import type { Front } from '../front.ts';
import { isOutage, outage } from '../http/errors.ts';
import { expired } from '../http/refusal.ts';
import { progressOf } from './progress.ts';
import type { LiveVisit } from './visit.ts';

const RESEND_AFTER_MS = 4000;

export type FrontEvent = EventOn<'requests'>;

/** A login takes each step once, so the step gives the event its id. */
export function envelopeFor(
  login: string,
  step: string,
  cause: string | null,
  traceparent: string,
): Envelope & { readonly login: string } {
  return { id: derivedId(login, step), time: Date.now(), cause, traceparent, login };
}

export function acceptanceOf(login: string): string {
  return derivedId(login, 'accepted');
}

/** Notes the event in the session and then appends it. Undefined if `change` was refused, and nothing was sent. */
export async function emit(
  event: FrontEvent,
  change: LoginChange,
  { login, form }: LiveVisit,
  front: Front,
): Promise<LoginSession | undefined> {
  const changed = await front.sessions.change(login, {
    ...change,
    set: { ...change.set, pending: { event, since: Date.now() } },
  });
  if (changed === undefined) throw expired({ giveUp: form });
  if (!changed.applied) return undefined;
  await append(event, form, front);
  return changed.session;
}

/**
 * A front can die between noting an event and appending it, and a fail-over of Redis can lose an answer. So a login
 * that has waited a while sends its event once more, without holding up the page.
 */
export function resendIfOverdue(session: LoginSession, front: Front): void {
  const { event, since = 0 } = session.get('pending') ?? {};
  if (event === undefined || progressOf(session).stage !== 'waiting' || Date.now() - since < RESEND_AFTER_MS) return;
  const mark = `resent ${event.id}` as const;
  if (session.has(mark)) return;
  front.eventStore
    .append([event])
    .then(() => front.sessions.change(session.login, { set: loginField(mark, true) }))
    .catch((error) => front.logger.debug({ ...loginFields(event), error }, 'An event could not be sent again.'));
}

async function append(event: FrontEvent, form: Form, front: Front): Promise<void> {
  try {
    await front.eventStore.append([event]);
  } catch (error) {
    throw isOutage(error) ? outage(error, { retry: form }) : error;
  }
}
