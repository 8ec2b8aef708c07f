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
  type Checked,
  type Credential,
  type ExternalClients,
  type Factor,
  factorFor,
  isCodeOfStep,
} from '@stile/factors';
import type { PersonalData } from '@stile/projections';
import type { CallResult } from '@stile/sessions';
import { counter, countFault, type Logger, loginFields, withoutQuotations } from '@stile/telemetry';
import { boundTo, type DecisionContext, ifBound, submissionIn } from './context.ts';
import type { ExternalCall } from './external-calls.ts';
import { answerTo, fallbackQuestion, type Question } from './providers.ts';
import { codeFor } from './send-code.ts';
import type { UsageLedger } from './usage-store.ts';

/** A code that was right when it was given stays right through a rebalance, but the front cannot pick any time. */
const LONGEST_DELAY_MS = 60_000;

type Submitted = EventOf<'SecondFactorSubmitted'>;

export interface Checking {
  readonly result: ProofResult;
  readonly usage?: Usage;
  /** A provider's no ends the login, since its user has no page of ours to try again on. */
  readonly interruption?: Interruption;
}

export interface Held {
  readonly subject: string;
  readonly token: Token;
  readonly usage: Usage;
}

export interface CheckerParts {
  readonly settings: Settings;
  readonly personal: PersonalData;
  readonly ledger: UsageLedger;
  readonly outside: ExternalClients;
  readonly logger: Logger;
}

/** Finds what a proof is worth, by the means of its token's type. */
export class FactorVerifier {
  readonly #parts: CheckerParts;
  readonly #origin: string;
  readonly #answers = counter('provider_answers', 'Answers of token providers that were checked');

  constructor(parts: CheckerParts) {
    this.#parts = parts;
    this.#origin = new URL(parts.settings.baseUrl).origin;
  }

  /** The fallback is no token, so nothing of its use is kept or shared. */
  async checkFallback(event: Submitted, step: DecisionContext): Promise<Checking> {
    const question = event.tokenId === FALLBACK_TOKEN ? fallbackQuestion(step) : undefined;
    if (question === undefined) return { result: 'unusable' };
    return (await this.#objection(question, event, step)) ?? { result: 'accepted' };
  }

  async check(event: Submitted, step: DecisionContext, held: Held): Promise<Checking | ExternalCall> {
    const { personal, ledger, outside, logger } = this.#parts;
    const { token } = held;
    const factor = factorFor(token.type, step.policy, outside);
    const credential = personal.token(held.subject, token.id)?.credential;
    if (factor === undefined || credential === undefined) {
      const message = 'A token cannot be checked: its type is unknown, or personal.key does not open its secret.';
      countFault('token-unusable');
      logger.error({ ...loginFields(event), tokenId: token.id, code: 'token-unusable' }, message);
      return { result: 'unusable' };
    }

    const found = await this.#examine(factor, credential, event, step, held);
    if (!('verdict' in found)) return found;
    const { verdict } = found;
    if (verdict.result === 'unavailable') return verdict;
    const weighed = await ledger.weigh(event, step.inputs.request, token, verdict, step.inputs.now);
    // A fresh challenge rules out a second use of one proof, which leaves a second copy of the key.
    if (weighed.result === 'replayed' && factor.kind === 'webauthn') {
      const message = 'A passkey was refused: its signature counter did not advance, so it may have been cloned.';
      countFault('possible-clone');
      logger.warn({ ...loginFields(event), tokenId: token.id, code: 'possible-clone' }, message);
    }
    return weighed;
  }

  /** Gives a verdict for the ledger to weigh, or a result that is no guess, or what must be found out first. */
  async #examine(
    factor: Factor,
    credential: Credential,
    event: Submitted,
    step: DecisionContext,
    { token, usage }: Held,
  ): Promise<{ readonly verdict: Checked } | Checking | ExternalCall> {
    const { now } = step.inputs;
    const givenAt = Math.min(now, Math.max(event.time, now - LONGEST_DELAY_MS));
    const { proof, challenge } = submissionIn(step, event.attempt);
    const verify = (against?: string): Promise<Checked> =>
      factor.verify(credential, proof, givenAt, against ? { challenge: against, origin: this.#origin } : undefined);

    switch (factor.kind) {
      case 'sms': {
        const sent = codeFor(step, token.id);
        return sent === undefined || givenAt >= sent.until
          ? { result: 'expired' }
          : { verdict: await verify(sent.code) };
      }
      case 'totp': {
        const verdict = await verify();
        if (verdict.result !== 'wrong') return { verdict };
        return { verdict: { result: 'wrong', wasUsed: isCodeOfStep(credential, proof, lastAccepted(usage)) } };
      }
      case 'yubikey':
        return this.#validated(event, step, usage, verify);
      case 'provider': {
        const question = { tokenId: token.id, provider: token.type, identifier: credential.identifier ?? '' };
        return (await this.#objection(question, event, step)) ?? { verdict: { result: 'matched', counter: null } };
      }
      default:
        return { verdict: await verify(challenge) };
    }
  }

  /** The service accepts an OTP once, so a redelivery must read what it said, and not ask again. */
  #validated(
    event: Submitted,
    step: DecisionContext,
    usage: Usage,
    verify: () => Promise<Checked>,
  ): { readonly verdict: Checked } | Checking | ExternalCall {
    const { id, tokenId } = event;
    const { now } = step.inputs;
    const { settings, logger } = this.#parts;
    if (settings.yubico === undefined) {
      const message = 'A YubiKey cannot be checked: stile.yaml has no yubico section.';
      countFault('token-unusable');
      logger.error({ ...loginFields(event), tokenId, code: 'token-unusable' }, message);
      return { result: 'unavailable' };
    }
    const field = `private finding ${id}` as const;
    if (step.session.has(field)) {
      const { verdict, time = 0 } = ifBound(step.session.get(field), step, tokenId) ?? {};
      return verdict !== undefined && now - time <= LONGEST_DELAY_MS ? { verdict } : { result: 'unavailable' };
    }
    if (now < throttledUntil(usage)) return { result: 'throttled' };

    const silence: CallResult = { ...boundTo(step, tokenId), time: now };
    const call = async (): Promise<CallResult> => {
      const verdict = await verify();
      return verdict.result === 'unavailable' ? silence : { ...silence, time: Date.now(), verdict };
    };
    return { name: id, timeoutMs: settings.yubico.timeout, silence, call };
  }

  /** Undefined if the provider vouches for the token. */
  async #objection(question: Question, event: Submitted, step: DecisionContext): Promise<Checking | undefined> {
    const { settings, logger } = this.#parts;
    const answer = await answerTo(question, submissionIn(step, event.attempt), step, settings);
    const { provider } = question;
    this.#answers.add(1, { provider, result: answer.kind });
    if (answer.kind === 'identified') return undefined;
    if (answer.kind === 'cancelled') return { result: 'declined', interruption: 'cancelled' };
    const message = `A token provider's answer was refused. ${withoutQuotations(answer.message)}`;
    logger.warn({ ...loginFields(event), provider, code: answer.code }, message);
    return { result: 'declined', interruption: 'provider-failed' };
  }
}
