// Gathers what `decide()` needs and cannot fetch: a fresh view of the user, and the result of a proof.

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
import { factorFor, newChallenge, readUsage } from '@stile/factors';
import type { PromptedToken } from '@stile/login';
import type { AssuranceView, PersonalData } from '@stile/projections';
import { resolveServiceOptions } from '@stile/stepup-compat/profile';
import { countFault } from '@stile/telemetry';
import type { DecisionContext } from './context.ts';
import type { NeedsExternalCall } from './external-calls.ts';
import { promptedFallback, promptedToken } from './prompted-tokens.ts';
import { findDelivery, prepareSend, type SendDependencies } from './send-code.ts';
import type { FactorVerifier, ProofOutcome } from './verify-factor.ts';

/** A decision, with all that its event and the next prompt need. */
export interface Evaluation {
  readonly kind: 'decided';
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

/** The user, as the view has them while one event is evaluated. */
interface UserView {
  readonly subject: string;
  readonly user: Assurance;
  readonly usage: Map<string, Usage>;
}

function withoutUserView({ inputs, policy }: DecisionContext): Evaluation {
  const decision = decide(inputs, policy, undefined, resolveServiceOptions(inputs.request.sp, policy));
  return { kind: 'decided', inputs, decision, streamVersion: null, tokens: [] };
}

function withUserView(context: DecisionContext, { user, usage }: UserView, more: Partial<Inputs> = {}): Evaluation {
  const disabledTokens = [...usage].filter(([, each]) => isDisabled(each)).map(([id]) => id);
  const inputs = { ...context.inputs, ...more, disabledTokens };
  const decision = decide(inputs, context.policy, user, resolveServiceOptions(inputs.request.sp, context.policy));
  const granted = user.tokens.find(({ id }) => decision.kind === 'grant' && id === decision.tokenId);
  return { kind: 'decided', inputs, decision, streamVersion: user.version, tokens: [], granted };
}

function offers({ decision }: Evaluation, tokenId: string): boolean {
  return decision.kind === 'step-up' && decision.tokenIds.includes(tokenId);
}

export class DecisionService {
  readonly #view: AssuranceView;
  readonly #personal: PersonalData;
  readonly #verifier: FactorVerifier;
  readonly #sending: SendDependencies;

  constructor(view: AssuranceView, personal: PersonalData, verifier: FactorVerifier, sending: SendDependencies) {
    this.#view = view;
    this.#personal = personal;
    this.#verifier = verifier;
    this.#sending = sending;
  }

  /** After an external call the event is evaluated again, so a token that was revoked meanwhile does not count. */
  async evaluate(context: DecisionContext): Promise<Evaluation | NeedsExternalCall> {
    const { cause, inputs } = context;
    const preliminary = withoutUserView(context);
    const subject = inputs.firstFactor?.subject;
    const needsView =
      preliminary.decision.kind === 'refusal' && preliminary.decision.reason === 'assurance-unavailable';
    if (!needsView || subject === undefined) return preliminary;

    // Revocation is immediate: all that was acknowledged before this moment is in the view after it.
    await this.#view.catchUp();
    const user = this.#view.user(subject);
    if (user === undefined) return preliminary;
    const usage = new Map(user.tokens.map((token) => [token.id, readUsage(this.#view, token)]));
    if (liveTokens(user).some(({ id }) => usage.get(id)?.isUnreadable)) countFault('usage-unreadable');

    const view = { subject, user, usage };
    if (cause.type === 'CodeRequested') return this.#evaluateCodeRequest(cause, context, view);
    if (cause.type === 'SecondFactorSubmitted') return this.#evaluateProof(cause, context, view);
    return this.#addPrompt(withUserView(context, view), context, view);
  }

  #evaluateCodeRequest(
    event: EventOf<'CodeRequested'>,
    context: DecisionContext,
    view: UserView,
  ): Evaluation | NeedsExternalCall {
    const { subject, user } = view;
    const evaluation = withUserView(context, view);
    const token = user.tokens.find(({ id }) => id === event.tokenId);
    const factor = token && factorFor(token.type, context.policy);
    if (factor?.kind === 'sent-code' && offers(evaluation, event.tokenId)) {
      const to = this.#personal.token(subject, event.tokenId)?.credential.identifier;
      const call = prepareSend(event, context, { factor, subject, to }, this.#sending);
      if (call !== undefined) return { kind: 'needs-external-call', call };
    }
    const delivery = findDelivery(context, event.tokenId, event.send)?.delivery;
    return { ...this.#addPrompt(evaluation, context, view), delivery };
  }

  async #evaluateProof(
    event: EventOf<'SecondFactorSubmitted'>,
    context: DecisionContext,
    view: UserView,
  ): Promise<Evaluation | NeedsExternalCall> {
    const { tokenId, attempt } = event;
    const outcome = await this.#verify(event, context, view);
    if (outcome.kind === 'needs-external-call') return outcome;
    const { result, usage, interruption = null } = outcome;
    if (usage !== undefined) view.usage.set(tokenId, usage);
    const evaluation = withUserView(context, view, { proof: { tokenId, attempt, result }, interruption });
    return this.#addPrompt(evaluation, context, view);
  }

  async #verify(
    event: EventOf<'SecondFactorSubmitted'>,
    context: DecisionContext,
    view: UserView,
  ): Promise<ProofOutcome | NeedsExternalCall> {
    if (!offers(withUserView(context, view), event.tokenId)) return { kind: 'settled', result: 'unusable' };
    const token = view.user.tokens.find(({ id }) => id === event.tokenId);
    if (token === undefined) return this.#verifier.verifyFallback(event, context);
    const usage = view.usage.get(token.id) ?? UNUSED;
    return this.#verifier.verify(event, context, { subject: view.subject, token, usage });
  }

  #addPrompt(evaluation: Evaluation, context: DecisionContext, { subject, user, usage }: UserView): Evaluation {
    const { decision } = evaluation;
    if (decision.kind !== 'step-up') return evaluation;
    const challenge = newChallenge();
    const tokens = user.tokens
      .filter(({ id }) => decision.tokenIds.includes(id))
      .map((token) => {
        const enrolment = this.#personal.token(subject, token.id) ?? {};
        return promptedToken(token, enrolment, usage.get(token.id) ?? UNUSED, context, challenge);
      });
    if (decision.tokenIds.includes(FALLBACK_TOKEN)) tokens.push(promptedFallback(context, challenge));
    const usesChallenge = tokens.some(({ requestOptions, provider }) => requestOptions ?? provider);
    return { ...evaluation, tokens, ...(usesChallenge && { challenge }) };
  }
}
