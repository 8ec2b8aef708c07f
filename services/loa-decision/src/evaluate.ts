import {
  type Assurance,
  type Decision,
  type Delivery,
  decide,
  FALLBACK_TOKEN,
  type Inputs,
  isDisabled,
  liveTokens,
  type Token,
  UNUSED,
  type Usage,
} from '@stile/assurance';
import type { EventOf } from '@stile/events';
import { newChallenge } from '@stile/factors';
import type { AssuranceView, PersonalData } from '@stile/projections';
import type { PromptedToken } from '@stile/sessions';
import { resolveServiceOptions } from '@stile/stepup-compat/profile';
import { countFault } from '@stile/telemetry';
import type { DecisionContext } from './context.ts';
import type { ExternalCall } from './external-calls.ts';
import { fallbackOffer, offerOf } from './prompted-tokens.ts';
import { deliveryOf, type Sender, texting } from './send-code.ts';
import type { Checking, FactorVerifier } from './verify-factor.ts';

export interface Evaluation {
  readonly inputs: Inputs;
  readonly decision: Decision;
  readonly streamVersion: number | null;
  /** The tokens that a step-up may use. */
  readonly tokens: readonly PromptedToken[];
  /** The token that a grant rests on. */
  readonly granted?: Token;
  /** For the next attempt, if one of those tokens answers a challenge. */
  readonly challenge?: string;
  /** If a code was asked for: what became of it. */
  readonly delivery?: Delivery;
}

/** The user, as the view has them for one step. */
interface Holder {
  readonly subject: string;
  readonly user: Assurance;
  readonly usage: Map<string, Usage>;
}

/** Gathers what `decide()` needs and cannot fetch: a fresh view, and the result of a proof. */
export class DecisionService {
  readonly #view: AssuranceView;
  readonly #personal: PersonalData;
  readonly #checker: FactorVerifier;
  readonly #sender: Sender;

  constructor(view: AssuranceView, personal: PersonalData, checker: FactorVerifier, sender: Sender) {
    this.#view = view;
    this.#personal = personal;
    this.#checker = checker;
    this.#sender = sender;
  }

  /** After an errand the step is judged afresh, so a token that was revoked meanwhile does not count. */
  async judge(step: DecisionContext): Promise<Evaluation | ExternalCall> {
    const { cause, policy, inputs: given } = step;
    const blind = {
      inputs: given,
      decision: decide(given, policy, undefined, resolveServiceOptions(given.request.sp, policy)),
      streamVersion: null,
      tokens: [],
    };
    const subject = given.firstFactor?.subject;
    const needsView = blind.decision.kind === 'refusal' && blind.decision.reason === 'assurance-unavailable';
    if (!needsView || subject === undefined) return blind;

    // Revocation is immediate: all that was acknowledged before this moment is in the view after it.
    await this.#view.catchUp();
    const user = this.#view.user(subject);
    if (user === undefined) return blind;

    const holder = { subject, user, usage: new Map(user.tokens.map((token) => [token.id, this.#view.usageOf(token)])) };
    if (liveTokens(user).some(({ id }) => holder.usage.get(id)?.isUnreadable)) countFault('usage-unreadable');
    const before = this.#conclude(step, holder);
    if (cause.type !== 'SecondFactorSubmitted' && cause.type !== 'CodeRequested')
      return this.#offer(before, step, holder);

    const { tokenId } = cause;
    const isOffered = before.decision.kind === 'step-up' && before.decision.tokenIds.includes(tokenId);
    if (cause.type === 'CodeRequested') {
      const errand = isOffered ? this.#text(cause, step, holder) : undefined;
      return (
        errand ?? { ...this.#offer(before, step, holder), delivery: deliveryOf(step, tokenId, cause.send)?.delivery }
      );
    }

    const checked: Checking | ExternalCall = isOffered
      ? await this.#check(cause, step, holder)
      : { result: 'unusable' };
    if ('call' in checked) return checked;
    const { result, usage, interruption = null } = checked;
    if (usage !== undefined) holder.usage.set(tokenId, usage);
    const proof = { tokenId, attempt: cause.attempt, result };
    return this.#offer(this.#conclude(step, holder, { proof, interruption }), step, holder);
  }

  #conclude(
    { inputs: given, policy }: DecisionContext,
    { user, usage }: Holder,
    more: Partial<Inputs> = {},
  ): Evaluation {
    const disabledTokens = [...usage].filter(([, each]) => isDisabled(each)).map(([id]) => id);
    const inputs = { ...given, ...more, disabledTokens };
    const decision = decide(inputs, policy, user, resolveServiceOptions(inputs.request.sp, policy));
    const granted = user.tokens.find(({ id }) => decision.kind === 'grant' && id === decision.tokenId);
    return { inputs, decision, streamVersion: user.version, tokens: [], granted };
  }

  #check(
    event: EventOf<'SecondFactorSubmitted'>,
    step: DecisionContext,
    holder: Holder,
  ): Promise<Checking | ExternalCall> {
    const token = holder.user.tokens.find(({ id }) => id === event.tokenId);
    if (token === undefined) return this.#checker.checkFallback(event, step);
    const held = { subject: holder.subject, token, usage: holder.usage.get(token.id) ?? UNUSED };
    return this.#checker.check(event, step, held);
  }

  #text(event: EventOf<'CodeRequested'>, step: DecisionContext, { subject, user }: Holder): ExternalCall | undefined {
    if (!user.tokens.some(({ id, type }) => id === event.tokenId && type === 'sms')) return undefined;
    return texting(event, step, { subject, ...this.#personal.token(subject, event.tokenId) }, this.#sender);
  }

  #offer(judgement: Evaluation, step: DecisionContext, { subject, user, usage }: Holder): Evaluation {
    const { decision } = judgement;
    if (decision.kind !== 'step-up') return judgement;
    const challenge = newChallenge();
    const tokens = user.tokens
      .filter(({ id }) => decision.tokenIds.includes(id))
      .map((token) => {
        const enrolment = this.#personal.token(subject, token.id) ?? {};
        return offerOf(token, enrolment, usage.get(token.id) ?? UNUSED, step, challenge);
      });
    if (decision.tokenIds.includes(FALLBACK_TOKEN)) tokens.push(fallbackOffer(step, challenge));
    const isAsked = tokens.some(({ requestOptions, provider }) => requestOptions ?? provider);
    return { ...judgement, tokens, ...(isAsked && { challenge }) };
  }
}
