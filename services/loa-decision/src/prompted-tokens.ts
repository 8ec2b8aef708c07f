import { FALLBACK_TOKEN, type Token, throttledUntil, type Usage } from '@stile/assurance';
import { type Enrolment, factorFor } from '@stile/factors';
import type { PromptedToken } from '@stile/sessions';
import type { DecisionContext } from './context.ts';
import { fallbackQuestion, type Question, requestIdFor } from './providers.ts';
import { textedFor } from './send-code.ts';

/** With Second Factor Only the page comes before any proof, so it tells little of a token. */
const HINT_LENGTH = 4;

/** What the front may know of a token: enough to show it, and to begin the next attempt. */
export function offerOf(
  { id, type, registeredAt }: Token,
  { label, credential }: Partial<Enrolment>,
  usage: Usage,
  step: DecisionContext,
  challenge: string,
): PromptedToken {
  const factor = factorFor(type, step.policy);
  const identifier = factor?.kind === 'provider' ? credential?.identifier : undefined;
  return {
    id,
    type,
    registeredAt,
    throttledUntil: throttledUntil(usage),
    lastUsedAt: usage.lastUsedAt ?? undefined,
    label: label || undefined,
    hint: credential && factor?.hint?.(credential).slice(-HINT_LENGTH),
    requestOptions: credential && factor?.requestOptions?.(credential, challenge),
    provider: identifier ? requestFor({ tokenId: id, provider: type, identifier }, step, challenge) : undefined,
    texted: factor?.kind === 'sms' ? textedFor(step, id) : undefined,
  };
}

export function fallbackOffer(step: DecisionContext, challenge: string): PromptedToken {
  const question = fallbackQuestion(step);
  return {
    id: FALLBACK_TOKEN,
    type: step.policy.secondFactorOnly?.fallback?.provider ?? '',
    throttledUntil: 0,
    provider: question && requestFor(question, step, challenge),
  };
}

function requestFor(question: Question, step: DecisionContext, challenge: string): PromptedToken['provider'] {
  return { requestId: requestIdFor(question, step, challenge), subject: question.identifier };
}
