import {
  mergeUsage,
  type ProofResult,
  type Request,
  recordAttempt,
  type Token,
  type Usage,
  type Verdict,
} from '@stile/assurance';
import { answerTo, derivedId, type EventOf } from '@stile/events';
import { currentUsage, readUsage } from '@stile/factors';
import type { Sealer } from '@stile/keys';
import type { AssuranceView, EventStore } from '@stile/projections';
import type { SessionStore } from '@stile/sessions';

/** The log has the same value by then, so the store may forget it. */
const SHARED_FOR_MS = 3_600_000;

interface RecordedAttempt {
  readonly result: ProofResult;
  readonly usage: Usage;
}

/**
 * Throttles guesses and keeps proofs to a single use, across replicas. The rules are in the assurance package's
 * throttling.ts. The session store puts concurrent attempts in order by compare-and-set. The log keeps the result, so
 * that losing the store neither revives a code nor resets a count.
 */
export class UsageStore {
  readonly #store: SessionStore;
  readonly #eventStore: EventStore;
  readonly #view: AssuranceView;
  readonly #sealer: Sealer;

  constructor(store: SessionStore, eventStore: EventStore, view: AssuranceView, sealer: Sealer) {
    this.#store = store;
    this.#eventStore = eventStore;
    this.#view = view;
    this.#sealer = sealer;
  }

  /** The view must have caught up. */
  async recordAttempt(
    submission: EventOf<'SecondFactorSubmitted'>,
    { sp, requestId }: Request,
    token: Token,
    verdict: Verdict,
    now: number,
  ): Promise<RecordedAttempt> {
    const { login, tokenId, traceparent } = submission;
    // The front could give one id to submissions for many requests. Only for the same request is it a redelivery.
    const envelope = answerTo(submission.id, derivedId('usage', login, sp, requestId), traceparent, now);
    const attempt = await this.#compareAndSet(envelope.id, token, verdict, now);
    const { submission: changedBy, unlocks = null, gaps = null, rewoundTo = null, ...usage } = attempt.usage;
    if (changedBy !== envelope.id || usage.isUnreadable) return attempt;
    await this.#eventStore.append([
      { type: 'TokenUsageRecorded', ...envelope, tokenId, ...usage, unlocks, gaps, rewoundTo },
    ]);
    if (attempt.result !== 'accepted' || usage.counter === null) return attempt;

    // During a fail-over of Redis, two concurrent uses can both succeed there. The first one in the log counts.
    await this.#view.catchUp('usage');
    const first = this.#view.firstUse(tokenId) ?? envelope.id;
    return first === envelope.id ? attempt : { ...attempt, result: 'replayed' };
  }

  async #compareAndSet(id: string, token: Token, verdict: Verdict, now: number): Promise<RecordedAttempt> {
    const key = `usage:${token.id}`;
    for (;;) {
      const sealed = await this.#store.get(key);
      // A new record would replace the unreadable one, and so lift the block.
      if (this.#view.usageDamage(token.id) !== undefined)
        return { result: 'unusable', usage: readUsage(this.#view, token) };
      const [shared, logged] = [this.#sealer.openText<Usage>(key, sealed), this.#view.usage(token.id)];
      const before = currentUsage(token, shared === undefined ? logged : mergeUsage(shared, logged));
      const attempt = recordAttempt(before, id, verdict, now);
      if (attempt.usage === before) return attempt;
      if (await this.#store.swap(key, sealed, this.#sealer.sealText(key, attempt.usage), SHARED_FOR_MS)) return attempt;
    }
  }
}
