// Verifies a second factor, in the way that its kind requires. usage-store.ts then throttles and counts the attempt.
import {
  FALLBACK_TOKEN,
  type Interruption,
  lastAccepted,
  type ProofResult,
  type Token,
  throttledUntil,
  type Usage,
} from '@stile/assurance';
import type { Settings } from '@stile/config';
import type { EventOf } from '@stile/events';
import {
  type Credential,
  type ExternalClients,
  type Factor,
  factorFor,
  type ProofContext,
  type TypedCodeFactor,
  type Verification,
} from '@stile/factors';
import type { CallResult } from '@stile/login';
import type { PersonalData } from '@stile/projections';
import { counter, countFault, type Logger, loginFields, withoutQuotations } from '@stile/telemetry';
import { bindTo, type DecisionContext, ifBound, readSubmission } from './context.ts';
import type { NeedsExternalCall } from './external-calls.ts';
import { fallbackQuery, type ProviderQuery, verifyProviderAnswer } from './providers.ts';
import { findSentCode } from './send-code.ts';
import type { UsageStore } from './usage-store.ts';

/** A proof is checked as of when it was given, to survive a rebalance. The front cannot date it back further than this. */
const LONGEST_DELAY_MS = 60_000;

type Submitted = EventOf<'SecondFactorSubmitted'>;

export interface ProofOutcome {
  readonly kind: 'settled';
  readonly result: ProofResult;
  readonly usage?: Usage;
  /** A provider's refusal ends the login, since its user has no page of ours to try again on. */
  readonly interruption?: Interruption;
}

/** What the factor made of a proof. It has still to be recorded as an attempt. */
interface Verified {
  readonly kind: 'verified';
  readonly verification: Verification;
}

interface HeldToken {
  readonly subject: string;
  readonly token: Token;
  readonly usage: Usage;
}

interface VerifierDependencies {
  readonly settings: Settings;
  readonly personal: PersonalData;
  readonly usageStore: UsageStore;
  readonly clients: ExternalClients;
  readonly logger: Logger;
}

function settled(result: ProofResult, interruption?: Interruption): ProofOutcome {
  return { kind: 'settled', result, interruption };
}

function verified(verification: Verification): Verified {
  return { kind: 'verified', verification };
}

export class FactorVerifier {
  readonly #dependencies: VerifierDependencies;
  readonly #origin: string;
  readonly #answers = counter('provider_answers', 'Answers of token providers that were checked');

  constructor(dependencies: VerifierDependencies) {
    this.#dependencies = dependencies;
    this.#origin = new URL(dependencies.settings.baseUrl).origin;
  }

  /** The fallback provider is no token of the user's, so nothing is kept of its use. */
  async verifyFallback(event: Submitted, context: DecisionContext): Promise<ProofOutcome> {
    const query = event.tokenId === FALLBACK_TOKEN ? fallbackQuery(context) : undefined;
    if (query === undefined) return settled('unusable');
    return (await this.#findProviderRefusal(query, event, context)) ?? settled('accepted');
  }

  async verify(event: Submitted, context: DecisionContext, held: HeldToken): Promise<ProofOutcome | NeedsExternalCall> {
    const { personal, usageStore, logger } = this.#dependencies;
    const { token } = held;
    const factor = factorFor(token.type, context.policy);
    const credential = personal.token(held.subject, token.id)?.credential;
    if (factor === undefined || credential === undefined) {
      this.#logUnusable(
        event,
        'A token cannot be checked: its type is unknown, or personal.key does not open its secret.',
      );
      return settled('unusable');
    }

    const checked = await this.#verifyByKind(factor, credential, event, context, held);
    if (checked.kind !== 'verified') return checked;
    const { verification } = checked;
    if (verification.result === 'unavailable') return settled('unavailable');
    const { request, now } = context.inputs;
    const attempt = await usageStore.recordAttempt(event, request, token, verification, now);
    // A fresh challenge rules out a second use of one proof, which leaves a second copy of the key.
    if (attempt.result === 'replayed' && factor.kind === 'passkey') {
      const message = 'A passkey was refused: its signature counter did not advance, so it may have been cloned.';
      countFault('possible-clone');
      logger.warn({ ...loginFields(event), tokenId: token.id, code: 'possible-clone' }, message);
    }
    return { kind: 'settled', ...attempt };
  }

  /** An outcome that is settled here does not count as a guess. */
  async #verifyByKind(
    factor: Factor,
    credential: Credential,
    event: Submitted,
    context: DecisionContext,
    { token, usage }: HeldToken,
  ): Promise<Verified | ProofOutcome | NeedsExternalCall> {
    const { now } = context.inputs;
    const givenAt = Math.min(now, Math.max(event.time, now - LONGEST_DELAY_MS));
    const { proof, challenge } = readSubmission(context, event.attempt);
    const verify = (against: ProofContext): Promise<Verification> => factor.verify(credential, proof, givenAt, against);

    switch (factor.kind) {
      case 'typed-code':
        if (factor.connect !== undefined) return this.#verifyExternally(factor, event, context, usage, verify);
        return verified(await verify({ lastCounter: lastAccepted(usage) }));
      case 'sent-code': {
        const sent = findSentCode(context, token.id);
        if (sent === undefined || givenAt >= sent.until) return settled('expired');
        return verified(await verify({ challenge: sent.code }));
      }
      case 'passkey':
        return verified(await verify({ challenge, origin: this.#origin }));
      case 'provider': {
        const query = { tokenId: token.id, provider: token.type, identifier: credential.identifier ?? '' };
        const refusal = await this.#findProviderRefusal(query, event, context);
        return refusal ?? verified({ result: 'matched', counter: null });
      }
    }
  }

  /** The service accepts a code once, so a redelivered event must read the stored answer, and not ask again. */
  #verifyExternally(
    factor: TypedCodeFactor,
    event: Submitted,
    context: DecisionContext,
    usage: Usage,
    verify: (against: ProofContext) => Promise<Verification>,
  ): Verified | ProofOutcome | NeedsExternalCall {
    const { id, tokenId } = event;
    const { now } = context.inputs;
    const validator = this.#dependencies.clients.validators.get(factor.type);
    if (validator === undefined) {
      const message = `A ${factor.names.en} cannot be checked: stile.yaml has no ${factor.requires?.section} section.`;
      this.#logUnusable(event, message);
      return settled('unavailable');
    }
    const field = `private result ${id}` as const;
    if (context.session.has(field)) {
      const { verdict, time = 0 } = ifBound(context.session.get(field), context, tokenId) ?? {};
      return verdict !== undefined && now - time <= LONGEST_DELAY_MS ? verified(verdict) : settled('unavailable');
    }
    if (now < throttledUntil(usage)) return settled('throttled');

    const fallbackResult: CallResult = { ...bindTo(context, tokenId), time: now };
    const call = async (): Promise<CallResult> => {
      const verdict = await verify({ validator });
      return verdict.result === 'unavailable' ? fallbackResult : { ...fallbackResult, time: Date.now(), verdict };
    };
    return { kind: 'needs-external-call', call: { name: id, timeoutMs: validator.timeoutMs, fallbackResult, call } };
  }

  /** Undefined if the provider vouches for the token. */
  async #findProviderRefusal(
    query: ProviderQuery,
    event: Submitted,
    context: DecisionContext,
  ): Promise<ProofOutcome | undefined> {
    const { settings, logger } = this.#dependencies;
    const answer = await verifyProviderAnswer(query, readSubmission(context, event.attempt), context, settings);
    const { provider } = query;
    this.#answers.add(1, { provider, result: answer.kind });
    if (answer.kind === 'identified') return undefined;
    if (answer.kind === 'cancelled') return settled('declined', 'cancelled');
    const message = `A token provider's answer was refused. ${withoutQuotations(answer.message)}`;
    logger.warn({ ...loginFields(event), provider, code: answer.code }, message);
    return settled('declined', 'provider-failed');
  }

  #logUnusable(event: Submitted, message: string): void {
    countFault('token-unusable');
    this.#dependencies.logger.error({ ...loginFields(event), tokenId: event.tokenId, code: 'token-unusable' }, message);
  }
}
