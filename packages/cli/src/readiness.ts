import type { EventStore, PolicyView, StateTopic } from '@stile/projections';
import { type RunningService, type Unreadiness, within } from '@stile/server';
import type { SessionStore } from '@stile/sessions';
import { gauge, type Logger } from '@stile/telemetry';

/** How soon a service that nobody probes notices a change to its topics or keys. */
const INSPECT_EVERY_MS = 5000;
/** A probe hears "not ready" from a service whose log or store hangs, rather than nothing. */
const ANSWER_WITHIN_MS = 3000;

const NO_ANSWER: Unreadiness = { code: 'no-answer', message: 'The log or the session store did not answer in time.' };
const NOT_SERVING: Unreadiness = {
  code: 'not-serving',
  message: 'A consumer is outside its group, or a listener is closed.',
};

interface Dependencies {
  readonly eventStore: EventStore;
  readonly store: SessionStore;
  readonly policies: PolicyView;
  /** Those that this process has the right to read. */
  readonly topics: readonly StateTopic[];
  readonly services: readonly RunningService[];
  readonly logger: Logger;
}

/** Says why a process cannot serve: to its probe, once to its log, and to its alert. */
export class Readiness {
  readonly #dependencies: Dependencies;
  readonly #timer = setInterval(() => void this.cause(), INSPECT_EVERY_MS).unref();
  readonly #faults = gauge('storage_fault', 'Whether the log or the session store has the fault of this code');
  readonly #watchedCodes = new Set<string>();
  #found: readonly Unreadiness[] = [];
  #inspection: Promise<Unreadiness | undefined> | undefined;
  #isStopped = false;

  constructor(dependencies: Dependencies) {
    this.#dependencies = dependencies;
    // So that the metric exists before any fault, and a dashboard shows that all is well.
    this.#watch('log-unavailable');
  }

  /** Undefined while the process can serve. Concurrent calls share one inspection. */
  async cause(): Promise<Unreadiness | undefined> {
    this.#inspection ??= this.#inspect().finally(() => {
      this.#inspection = undefined;
    });
    const inspection = this.#inspection;
    const answer = await within(ANSWER_WITHIN_MS, async () => ({ cause: await inspection }));
    return answer === undefined ? NO_ANSWER : answer.cause;
  }

  stop(): void {
    this.#isStopped = true;
    clearInterval(this.#timer);
  }

  async #inspect(): Promise<Unreadiness | undefined> {
    const { eventStore, store, policies, topics, services } = this.#dependencies;
    const storage = await Promise.all([
      failureOf(eventStore.log.probe()),
      failureOf(eventStore.health.refresh(topics).then(() => policies.current())),
      failureOf(store.ping()),
    ]);
    const causes = [...storage, eventStore.damageToAll()].filter((cause) => cause !== undefined);
    if (!this.#isStopped) this.#publish([...causes, ...eventStore.health.otherDamage()]);
    const isServing = services.length > 0 && services.every((service) => service.isReady());
    return causes[0] ?? (isServing ? undefined : NOT_SERVING);
  }

  #watch(code: string): void {
    if (this.#watchedCodes.has(code)) return;
    this.#watchedCodes.add(code);
    this.#faults.watch({ code }, () => Number(has(this.#found, code)));
  }

  #publish(found: readonly Unreadiness[]): void {
    const { logger } = this.#dependencies;
    for (const [index, { code, message }] of found.entries()) {
      if (!has([...this.#found, ...found.slice(0, index)], code)) logger.error({ code }, message);
      this.#watch(code);
    }
    if (this.#found.length > 0 && found.length === 0) logger.info('The log and the session store are in order again.');
    this.#found = found;
  }
}

function has(causes: readonly Unreadiness[], code: string): boolean {
  return causes.some((cause) => cause.code === code);
}

function failureOf(check: Promise<unknown>): Promise<Unreadiness | undefined> {
  return check.then(
    () => undefined,
    ({ code = 'internal', message }: Error & { readonly code?: string }) => ({ code, message }),
  );
}
