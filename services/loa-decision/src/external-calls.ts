import { setTimeout as sleep } from 'node:timers/promises';
import type { EventOn } from '@stile/events';
import { type CallResult, type LoginFields, type LoginSessions, loginField } from '@stile/login';
import { gauge, type Logger, loginFields } from '@stile/telemetry';

/** Bounds the sockets and the memory that a hanging service can take. */
const MOST_CALLS = 2000;
/** Beyond a call's own time-out: for the round trips to the session store around it. */
const GRACE_MS = 5000;
const REREAD_MS = 500;
const RETRY_AFTER_MS = [250, 1000, 4000];

/** A call to an external service that must be made before an event can be evaluated. It must not be made twice. */
export interface ExternalCall {
  /** Names its result in the session. */
  readonly name: string;
  readonly timeoutMs: number;
  /** Stored in the session before the call, by the replica that makes it. */
  readonly fields?: Partial<LoginFields>;
  call(): Promise<CallResult>;
  /** The result if the call cannot be made, or if the replica that made it has died. */
  readonly fallbackResult: CallResult;
}

export interface NeedsExternalCall {
  readonly kind: 'needs-external-call';
  readonly call: ExternalCall;
}

/**
 * Makes the calls beside the consumer, whose handlers are few, so that a slow service holds up no other login. The event
 * counts as consumed meanwhile: if this process dies, the front sends it again.
 */
export class ExternalCalls {
  readonly #sessions: LoginSessions<'decision'>;
  readonly #logger: Logger;
  readonly #running = new Map<string, Promise<void>>();

  constructor(sessions: LoginSessions<'decision'>, logger: Logger) {
    this.#sessions = sessions;
    this.#logger = logger;
    gauge('logins_waiting_outside', 'Logins that wait for an SMS carrier or for Yubico').watch(
      {},
      () => this.#running.size,
    );
  }

  /** Returns at once. `resume` is called when the result is in the session. */
  start(cause: EventOn<'requests'>, externalCall: ExternalCall, resume: () => Promise<void>): void {
    const key = `${cause.login} ${externalCall.name}`;
    if (this.#running.has(key)) return;
    const made =
      this.#running.size < MOST_CALLS
        ? externalCall
        : { ...externalCall, call: async () => externalCall.fallbackResult };
    const run = this.#run(cause.login, made, resume)
      .catch((error) => {
        const message = 'A login could not go on after a call to an outside service. Its user can try again.';
        this.#logger.warn({ ...loginFields(cause), error }, message);
      })
      .finally(() => this.#running.delete(key));
    this.#running.set(key, run);
  }

  async drain(): Promise<void> {
    await Promise.all(this.#running.values());
  }

  async #run(login: string, externalCall: ExternalCall, resume: () => Promise<void>): Promise<void> {
    const name = `private result ${externalCall.name}` as const;
    const result = await withRetries(() => this.#callOnce(login, externalCall));
    if (result !== undefined) {
      await withRetries(() => this.#sessions.claim(login, { ifAbsent: [name], set: loginField(name, result) }));
    }
    await withRetries(resume);
  }

  /** Undefined if another replica has stored the result, or the login is over. */
  async #callOnce(
    login: string,
    { name, timeoutMs, fields, call, fallbackResult }: ExternalCall,
  ): Promise<CallResult | undefined> {
    const lease = `private call ${name}` as const;
    const set = { ...fields, ...loginField(lease, { until: Date.now() + timeoutMs + GRACE_MS }) };
    const claim = await this.#sessions.claim(login, { ifAbsent: [lease, 'private outcome'], set });
    if (claim?.applied) return call();

    for (let session = claim?.session; session !== undefined; session = await this.#sessions.read(login)) {
      if (session.has(`private result ${name}`) || session.has('private outcome')) break;
      if (Date.now() >= (session.get(lease)?.until ?? 0)) return fallbackResult;
      await sleep(REREAD_MS);
    }
    return undefined;
  }
}

async function withRetries<T>(work: () => Promise<T>): Promise<T> {
  for (const waitMs of RETRY_AFTER_MS) {
    try {
      return await work();
    } catch {
      await sleep(waitMs);
    }
  }
  return work();
}
