import {
  type Assurance,
  type Decision,
  decide,
  type Inputs,
  isDisabled,
  type Policy,
  throttledUntil,
  UNUSED,
  type Usage,
} from '@stile/assurance';
import type { EventOf } from '@stile/events';
import { FACTORS } from '@stile/factors';
import type { AssuranceView, PersonalData } from '@stile/journal';
import type { Logger } from '@stile/runtime';
import type { PromptedToken } from '@stile/sessions';
import type { UsageLedger, Weighed } from './usage-ledger.ts';

/** A code that was right when it was given stays right through a rebalance, but the front cannot pick any time. */
const LONGEST_DELAY_MS = 60_000;

export interface Submission {
  readonly event: EventOf<'SecondFactorSubmitted'>;
  readonly proof: string;
}

export interface Judgement {
  readonly inputs: Inputs;
  readonly decision: Decision;
  readonly streamVersion: number | null;
  /** The tokens that a step-up may use. */
  readonly tokens: readonly PromptedToken[];
}

/** Gathers what `decide()` needs and cannot fetch: a fresh view, and the result of a proof. */
export class Judge {
  readonly #view: AssuranceView;
  readonly #personal: PersonalData;
  readonly #ledger: UsageLedger;
  readonly #logger: Logger;

  constructor(view: AssuranceView, personal: PersonalData, ledger: UsageLedger, logger: Logger) {
    this.#view = view;
    this.#personal = personal;
    this.#ledger = ledger;
    this.#logger = logger;
  }

  async judge(given: Inputs, policy: Policy, submission?: Submission): Promise<Judgement> {
    const blind = { inputs: given, decision: decide(given, policy, undefined), streamVersion: null, tokens: [] };
    const subject = given.firstFactor?.subject;
    const needsView = blind.decision.kind === 'refusal' && blind.decision.reason === 'assurance-unavailable';
    if (!needsView || subject === undefined) return blind;

    // Revocation is immediate: all that was acknowledged before this moment is in the view after it.
    await this.#view.catchUp();
    const user = this.#view.user(subject);
    if (user === undefined) return blind;

    const usage = new Map(user.tokens.map(({ id }) => [id, this.#view.usage(id)]));
    const disabled = (): string[] => [...usage].filter(([, each]) => isDisabled(each)).map(([id]) => id);
    let inputs: Inputs = { ...given, disabledTokens: disabled() };
    if (submission !== undefined) {
      const { tokenId, attempt } = submission.event;
      const asked = decide(inputs, policy, user);
      const offered = asked.kind === 'step-up' && asked.tokenIds.includes(tokenId);
      const weighed = offered ? await this.#check(subject, user, submission, inputs.now) : undefined;
      if (weighed !== undefined) usage.set(tokenId, weighed.usage);
      inputs = {
        ...given,
        disabledTokens: disabled(),
        proof: { tokenId, attempt, result: weighed?.result ?? 'unusable' },
      };
    }

    const decision = decide(inputs, policy, user);
    const tokens = decision.kind === 'step-up' ? this.#describe(subject, user, decision.tokenIds, usage) : [];
    return { inputs, decision, streamVersion: user.version, tokens };
  }

  async #check(
    subject: string,
    user: Assurance,
    { event, proof }: Submission,
    now: number,
  ): Promise<Weighed | undefined> {
    const { tokenId, login } = event;
    const factor = FACTORS.get(user.tokens.find(({ id }) => id === tokenId)?.type ?? '');
    const credential = this.#personal.token(subject, tokenId)?.credential;
    if (factor === undefined || credential === undefined) {
      const message = 'A token cannot be checked: its type is unknown, or personal.key does not open its secret.';
      this.#logger.error({ login, tokenId, code: 'token-unusable' }, message);
      return undefined;
    }
    const givenAt = Math.min(now, Math.max(event.time, now - LONGEST_DELAY_MS));
    return this.#ledger.weigh(event, await factor.verify(credential, proof, givenAt), now);
  }

  #describe(
    subject: string,
    user: Assurance,
    ids: readonly string[],
    usage: ReadonlyMap<string, Usage>,
  ): PromptedToken[] {
    return user.tokens
      .filter(({ id }) => ids.includes(id))
      .map(({ id, type, registeredAt }) => {
        const label = this.#personal.token(subject, id)?.label;
        return {
          id,
          type,
          registeredAt,
          throttledUntil: throttledUntil(usage.get(id) ?? UNUSED),
          ...(label && { label }),
        };
      });
  }
}
