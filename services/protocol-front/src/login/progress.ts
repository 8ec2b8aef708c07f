import type { Explanation, Listener, LoginFields, LoginSession, Prompt } from '@stile/sessions';
import type { Front } from '../front.ts';

/** A wake-up can be lost, so the session is also read this often. */
const REREAD_MS = 500;

export type Progress =
  | { readonly stage: 'upstream' | 'answered' | 'delivered' | 'ended' }
  | { readonly stage: 'waiting'; readonly since: number }
  | { readonly stage: 'prompt'; readonly prompt: Prompt }
  | { readonly stage: 'refused'; readonly explanation: Explanation }
  | { readonly stage: 'failed'; readonly failure: LoginFields['failed'] };

export function progressOf(session: LoginSession | undefined): Progress {
  if (session === undefined) return { stage: 'ended' };
  if (session.has('delivered')) return { stage: 'delivered' };
  if (session.has('response')) return { stage: 'answered' };
  const failure = session.get('failed');
  if (failure !== undefined) return { stage: 'failed', failure };
  const explanation = session.get('explanation');
  if (explanation !== undefined) return { stage: 'refused', explanation };
  const pending = session.get('pending');
  if (pending === undefined) return { stage: 'upstream' };
  const prompt = session.get('prompt');
  return prompt?.answers === pending.event.id
    ? { stage: 'prompt', prompt }
    : { stage: 'waiting', since: pending.since };
}

/** Waits a little for the consumers. `listener` must be older than `session`, or a wake-up between them is missed. */
export async function awaitProgress(
  session: LoginSession,
  listener: Listener,
  front: Front,
): Promise<LoginSession | undefined> {
  const { waitPageAfter, deadline } = front.settings.timing;
  const progress = progressOf(session);
  if (progress.stage !== 'waiting') return session;
  const until = Math.min(Date.now() + waitPageAfter, progress.since + deadline);
  let latest: LoginSession | undefined = session;
  while (progressOf(latest).stage === 'waiting' && Date.now() < until) {
    await listener.next(Math.min(REREAD_MS, until - Date.now()));
    latest = await front.sessions.read(session.login);
  }
  return latest;
}

export async function listening<T>(login: string, front: Front, work: (listener: Listener) => Promise<T>): Promise<T> {
  const listener = front.sessions.listen(login);
  try {
    return await work(listener);
  } finally {
    listener.close();
  }
}
