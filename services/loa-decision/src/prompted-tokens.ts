import { FALLBACK_TOKEN, type Token, throttledUntil, type Usage } from '@stile/assurance';
import { type Enrolment, factorFor } from '@stile/factors';
import type { PromptedToken } from '@stile/login';
import type { DecisionContext } from './context.ts';
import { fallbackQuery, type ProviderQuery, requestIdFor } from './providers.ts';
import { summariseSends } from './send-code.ts';

/** With Second Factor Only the page comes before any proof, so it tells little of a token. */
const HINT_LENGTH = 4;

/** What the front may know of a token: enough to show it, and to begin the next attempt. */
export function promptedToken(
  { id, type, registeredAt }: Token,
  { label, credential }: Partial<Enrolment>,
  usage: Usage,
  context: DecisionContext,
  challenge: string,
): PromptedToken {
  const factor = factorFor(type, context.policy);
  const identifier = factor?.kind === 'provider' ? credential?.identifier : undefined;
  return {
    id,
    type,
    registeredAt,
    throttledUntil: throttledUntil(usage),
    lastUsedAt: usage.lastUsedAt ?? undefined,
    label: label || undefined,
    hint: credential && factor?.hint?.(credential).slice(-HINT_LENGTH),
    requestOptions: factor?.kind === 'passkey' ? credential && factor.requestOptions(credential, challenge) : undefined,
    provider: identifier ? requestFor({ tokenId: id, provider: type, identifier }, context, challenge) : undefined,
    texted: factor?.kind === 'sent-code' ? summariseSends(context, id) : undefined,
  };
}

export function promptedFallback(context: DecisionContext, challenge: string): PromptedToken {
  const query = fallbackQuery(context);
  return {
    id: FALLBACK_TOKEN,
    type: context.policy.secondFactorOnly?.fallback?.provider ?? '',
    throttledUntil: 0,
    provider: query && requestFor(query, context, challenge),
  };
}

function requestFor(query: ProviderQuery, context: DecisionContext, challenge: string): PromptedToken['provider'] {
  return { requestId: requestIdFor(query, context, challenge), subject: query.identifier };
}
