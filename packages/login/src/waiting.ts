// How the front waits for loa-decision and response-signer.
import type { Listener } from '@stile/sessions';
import { type Logger, loginFields } from '@stile/telemetry';
import { loginField } from './fields.ts';
import type { FrontEvent } from './front-events.ts';
import { isWaiting, type LoginSession } from './session.ts';
import type { LoginSessions } from './sessions.ts';

/** A wake-up can be lost, so the session is also read this often. */
const REREAD_MS = 500;
const RESEND_AFTER_MS = 4000;

/** Runs `work` with a listener. It must be older than any read or event of `work`, or a wake-up can be missed. */
export async function withListener<Result>(
  sessions: LoginSessions<'front'>,
  login: string,
  work: (listener: Listener) => Promise<Result>,
): Promise<Result> {
  const listener = sessions.listen(login);
  try {
    return await work(listener);
  } finally {
    listener.close();
  }
}

/** For a login that is waiting: gives its session once that is over, or as it is at the time `until`. */
export async function awaitProgress(
  sessions: LoginSessions<'front'>,
  login: string,
  listener: Listener,
  until: number,
): Promise<LoginSession | undefined> {
  for (;;) {
    await listener.next(Math.max(0, Math.min(REREAD_MS, until - Date.now())));
    const session = await sessions.read(login);
    if (!isWaiting(session) || Date.now() >= until) return session;
  }
}

/**
 * A front can die between claiming an event and appending it, and a fail-over of Redis can lose an answer. So a login
 * that has waited a while sends its event once more, without holding up the page.
 */
export function resendIfOverdue(
  sessions: LoginSessions<'front'>,
  session: LoginSession,
  append: (event: FrontEvent) => Promise<unknown>,
  logger: Logger,
): void {
  if (!isWaiting(session) || Date.now() - session.pending.since < RESEND_AFTER_MS) return;
  const { event } = session.pending;
  const resent = `resent ${event.id}` as const;
  if (session.has(resent)) return;
  append(event)
    .then(() => sessions.claim(session.login, { set: loginField(resent, true) }))
    .catch((error) => logger.debug({ ...loginFields(event), error }, 'An event could not be sent again.'));
}
