import {
  mergeUsage,
  type ProofResult,
  type Request,
  recordAttempt,
  type Token,
  type Usage,
  usageUnder,
  type Verdict,
} from '@stile/assurance';
import { answerTo, derivedId, type EventOf } from '@stile/events';
import type { Sealer } from '@stile/keys';
import type { AssuranceView, EventStore } from '@stile/projections';
import type { SessionStore } from '@stile/sessions';

/** The log has the same value by then, so the store may forget it. */
const SHARED_FOR_MS = 3_600_000;

export interface Weighed {
  readonly result: ProofResult;
  readonly usage: Usage;
}

/**
 * Single use and throttling, across replicas. The session store puts rival proofs in order by compare-and-set; the
 * log keeps the result, so that losing the store neither revives a code nor resets a count.
 */
export class UsageLedger {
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
  async weigh(
    submission: EventOf<'SecondFactorSubmitted'>,
    { sp, requestId }: Request,
    token: Token,
    verdict: Verdict,
    now: number,
  ): Promise<Weighed> {
    const { login, tokenId, traceparent } = submission;
    // The front could give one id to submissions for many requests. Only for the same request is it a redelivery.
    const envelope = answerTo(submission.id, derivedId('usage', login, sp, requestId), traceparent, now);
    const weighed = await this.#settle(envelope.id, token, verdict, now);
    const { submission: changedBy, unlocks = null, gaps = null, rewoundTo = null, ...usage } = weighed.usage;
    if (changedBy !== envelope.id || usage.isUnreadable) return weighed;
    await this.#eventStore.append([
      { type: 'TokenUsageRecorded', ...envelope, tokenId, ...usage, unlocks, gaps, rewoundTo },
    ]);
    if (weighed.result !== 'accepted' || usage.counter === null) return weighed;

    // A fail-over of Redis can let two rivals win there, so the log has the last word.
    await this.#view.catchUp('usage');
    const first = this.#view.firstUse(tokenId) ?? envelope.id;
    return first === envelope.id ? weighed : { ...weighed, result: 'replayed' };
  }

  async #settle(id: string, token: Token, verdict: Verdict, now: number): Promise<Weighed> {
    const key = `usage:${token.id}`;
    for (;;) {
      const sealed = await this.#store.get(key);
      // A new record would replace the unreadable one, and so lift the block.
      if (this.#view.usageDamage(token.id) !== undefined)
        return { result: 'unusable', usage: this.#view.usageOf(token) };
      const [shared, logged] = [this.#sealer.openText<Usage>(key, sealed), this.#view.usage(token.id)];
      const before = usageUnder(token, shared === undefined ? logged : mergeUsage(shared, logged));
      const weighed = recordAttempt(before, id, verdict, now);
      if (weighed.usage === before) return weighed;
      if (await this.#store.swap(key, sealed, this.#sealer.sealText(key, weighed.usage), SHARED_FOR_MS)) return weighed;
    }
  }
}
