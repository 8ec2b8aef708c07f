import { MAX_SENDS } from '@stile/assurance';
import { derivedId, newId } from '@stile/events';
import type { Language } from '@stile/pages';
import { type LoginSession, loginField, type Prompt } from '@stile/sessions';
import { inSpan } from '@stile/telemetry';
import type { Front } from '../front.ts';
import { completed } from '../http/refusal.ts';
import { begin } from './begin.ts';
import { acceptanceOf, emit, envelopeFor } from './events.ts';
import type { LiveVisit, Visit } from './visit.ts';

const OPEN = ['response', 'delivered'] as const;

/** The proof waits in the session. The event says only that there is one. A double click counts once. */
export async function submitProof(
  tokenId: string,
  value: string,
  prompt: Prompt,
  visit: LiveVisit,
  front: Front,
): Promise<void> {
  const { login } = visit;
  const attempt = prompt.attempts + 1;
  const answered = `answered ${prompt.answers}` as const;
  await inSpan('accept second factor', visit.traceparent, { 'stile.login': login }, (traceparent) => {
    const envelope = envelopeFor(login, `attempt ${attempt}`, derivedId(prompt.answers, 'decision'), traceparent);
    const set = { ...loginField(answered, true), proof: { attempt, value } };
    return emit(
      { type: 'SecondFactorSubmitted', ...envelope, tokenId, attempt },
      { ifAbsent: [answered, ...OPEN], set },
      visit,
      front,
    );
  });
}

/** The number of the next code that this login can ask for, if there is one. */
export function nextSend(session: LoginSession): number | undefined {
  for (let send = 1; send <= MAX_SENDS; send++) if (!session.has(`send ${send}`)) return send;
  return undefined;
}

/** Asks loa-decision to text a code. Undefined if another request was first, or the login can ask for no more. */
export async function requestCode(
  tokenId: string,
  language: Language,
  prompt: Prompt,
  visit: LiveVisit,
  front: Front,
): Promise<LoginSession | undefined> {
  const { login } = visit;
  const send = nextSend(visit.session);
  if (send === undefined) return undefined;
  const [name, answered] = [`send ${send}`, `answered ${prompt.answers}`] as const;
  return inSpan('accept second factor', visit.traceparent, { 'stile.login': login }, (traceparent) => {
    const envelope = envelopeFor(login, name, derivedId(prompt.answers, 'decision'), traceparent);
    const set = { ...loginField(name, { language }), ...loginField(answered, true) };
    const change = { ifAbsent: [name, answered, ...OPEN], set };
    return emit({ type: 'CodeRequested', ...envelope, tokenId, send }, change, visit, front);
  });
}

/** After a refusal that was explained, this lets that refusal go to the SP. */
export async function cancel(visit: LiveVisit, front: Front): Promise<void> {
  const explanation = visit.session.get('explanation');
  if (explanation !== undefined) {
    await emit(explanation.cause, { ifAbsent: OPEN, remove: ['explanation'] }, visit, front);
    return;
  }
  const { login, start } = visit;
  await inSpan('accept cancellation', visit.traceparent, { 'stile.login': login }, (traceparent) => {
    const envelope = envelopeFor(login, 'cancelled', acceptanceOf(login), traceparent);
    return emit(
      { type: 'AuthenticationCancelled', ...envelope, request: start.request, interruption: 'cancelled' },
      { ifAbsent: OPEN },
      visit,
      front,
    );
  });
}

/** Sends the last event again, under the same id, and starts the deadline anew. */
export async function retry(visit: LiveVisit, front: Front): Promise<void> {
  const pending = visit.session.get('pending');
  if (pending !== undefined) await emit(pending.event, { ifAbsent: OPEN }, visit, front);
}

/** An expired login has no session to carry an answer, so a new login carries the failure. Returns its id. */
export async function returnFromExpired({ login: expired, wayBack }: Visit, front: Front): Promise<string> {
  if (!(await front.waysBack.take(expired))) throw completed();
  const login = newId();
  await inSpan('accept cancellation', null, { 'stile.login': login }, (traceparent) => {
    const start = { ...wayBack, time: Date.now(), traceparent };
    const envelope = envelopeFor(login, 'cancelled', acceptanceOf(login), start.traceparent);
    return begin(login, start, front, {
      type: 'AuthenticationCancelled',
      ...envelope,
      request: wayBack.request,
      interruption: 'expired',
    });
  });
  return login;
}
