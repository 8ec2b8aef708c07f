import { derivedId, type Envelope, type EventOn } from '@stile/events';
import type { Form } from '@stile/pages';
import type { LoginChange, LoginSession } from '@stile/sessions';
import type { Front } from '../front.ts';
import { isOutage, outage } from '../http/errors.ts';
import { expired } from '../http/refusal.ts';
import type { LiveVisit } from './visit.ts';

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

async function append(event: FrontEvent, form: Form, front: Front): Promise<void> {
  try {
    await front.journal.append([event]);
  } catch (error) {
    throw isOutage(error) ? outage(error, { retry: form }) : error;
  }
}
