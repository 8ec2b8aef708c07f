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
import { FACTORS, newChallenge } from '@stile/factors';
import type { AssuranceView, PersonalData } from '@stile/journal';
import { countFault, type Logger, loginFields } from '@stile/runtime';
import type { PromptedToken } from '@stile/sessions';
import type { UsageLedger, Weighed } from './usage-ledger.ts';

/** A code that was right when it was given stays right through a rebalance, but the front cannot pick any time. */
const LONGEST_DELAY_MS = 60_000;

export interface Submission {
  readonly event: EventOf<'SecondFactorSubmitted'>;
  readonly proof: string;
  /** The one that was made for this attempt, if any was. */
  readonly challenge?: string;
}

export interface Judgement {
  readonly inputs: Inputs;
  readonly decision: Decision;
  readonly streamVersion: number | null;
  /** The tokens that a step-up may use. */
  readonly tokens: readonly PromptedToken[];
  /** For the next attempt, if one of those tokens answers a challenge. */
  readonly challenge?: string;
}

/** Gathers what `decide()` needs and cannot fetch: a fresh view, and the result of a proof. */
export class Judge {
  readonly #view: AssuranceView;
  readonly #personal: PersonalData;
  readonly #ledger: UsageLedger;
  readonly #origin: string;
  readonly #logger: Logger;

  /** `origin` is that of the front's pages. */
  constructor(view: AssuranceView, personal: PersonalData, ledger: UsageLedger, origin: string, logger: Logger) {
    this.#view = view;
    this.#personal = personal;
    this.#ledger = ledger;
    this.#origin = origin;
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

    const usage = new Map(user.tokens.map((token) => [token.id, this.#view.usageOf(token)]));
    const disabled = (): string[] => [...usage].filter(([, each]) => isDisabled(each)).map(([id]) => id);
    let inputs: Inputs = { ...given, disabledTokens: disabled() };
    if (submission !== undefined) {
      const { tokenId, attempt } = submission.event;
      const asked = decide(inputs, policy, user);
      const offered = asked.kind === 'step-up' && asked.tokenIds.includes(tokenId);
      const weighed = offered ? await this.#check(subject, user, submission, inputs) : undefined;
      if (weighed !== undefined) usage.set(tokenId, weighed.usage);
      inputs = {
        ...given,
        disabledTokens: disabled(),
        proof: { tokenId, attempt, result: weighed?.result ?? 'unusable' },
      };
    }

    const decision = decide(inputs, policy, user);
    const challenge = newChallenge();
    const tokens =
      decision.kind === 'step-up' ? this.#describe(subject, user, decision.tokenIds, usage, challenge) : [];
    const isAsked = tokens.some(({ requestOptions }) => requestOptions !== undefined);
    return { inputs, decision, streamVersion: user.version, tokens, ...(isAsked && { challenge }) };
  }

  async #check(
    subject: string,
    user: Assurance,
    { event, proof, challenge }: Submission,
    { request, now }: Inputs,
  ): Promise<Weighed | undefined> {
    const { tokenId } = event;
    const token = user.tokens.find(({ id }) => id === tokenId);
    const factor = FACTORS.get(token?.type ?? '');
    const credential = this.#personal.token(subject, tokenId)?.credential;
    if (token === undefined || factor === undefined || credential === undefined) {
      const message = 'A token cannot be checked: its type is unknown, or personal.key does not open its secret.';
      countFault('token-unusable');
      this.#logger.error({ ...loginFields(event), tokenId, code: 'token-unusable' }, message);
      return undefined;
    }
    const givenAt = Math.min(now, Math.max(event.time, now - LONGEST_DELAY_MS));
    const ceremony = challenge === undefined ? undefined : { challenge, origin: this.#origin };
    const verdict = await factor.verify(credential, proof, givenAt, ceremony);
    const weighed = await this.#ledger.weigh(event, request, token, verdict, now);
    // A fresh challenge rules out a second use of one proof, which leaves a second copy of the key.
    if (weighed.result === 'replayed' && factor.requestOptions !== undefined) {
      const message = 'A passkey was refused: its signature counter did not advance, so it may have been cloned.';
      countFault('possible-clone');
      this.#logger.warn({ ...loginFields(event), tokenId, code: 'possible-clone' }, message);
    }
    return weighed;
  }

  #describe(
    subject: string,
    user: Assurance,
    ids: readonly string[],
    usage: ReadonlyMap<string, Usage>,
    challenge: string,
  ): PromptedToken[] {
    return user.tokens
      .filter(({ id }) => ids.includes(id))
      .map(({ id, type, registeredAt }) => {
        const { label, credential } = this.#personal.token(subject, id) ?? {};
        const requestOptions = credential && FACTORS.get(type)?.requestOptions?.(credential, challenge);
        return {
          id,
          type,
          registeredAt,
          throttledUntil: throttledUntil(usage.get(id) ?? UNUSED),
          ...(label && { label }),
          ...(requestOptions && { requestOptions }),
        };
      });
  }
}
