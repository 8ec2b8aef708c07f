import { entry, FALLBACK_TOKEN } from '@stile/assurance';
import type { Settings } from '@stile/config';
import { derivedId } from '@stile/events';
import { loginRequestId, type ProviderAnswer, readProviderAnswer } from '@stile/factors';
import type { LoginFields } from '@stile/sessions';
import { type DecisionContext, nameOf } from './context.ts';

/** Whom a provider is asked to vouch for. */
export interface Question {
  readonly tokenId: string;
  readonly provider: string;
  readonly identifier: string;
}

/** The first event fixes the fallback's user, in a field that the front cannot write. */
export function pinnedFallback({
  cause,
  session,
  inputs,
}: DecisionContext): LoginFields['private fallback'] | undefined {
  const [request, subject] = [nameOf(inputs.request), inputs.firstFactor?.subject];
  if (subject === undefined) return undefined;
  if (cause.type === 'AuthenticationRequested') {
    const name = session.get('start')?.fallbackSubject;
    return name ? { request, subject, name } : undefined;
  }
  const pinned = session.get('private fallback');
  return pinned?.request === request && pinned.subject === subject ? pinned : undefined;
}

export function fallbackQuestion(step: DecisionContext): Question | undefined {
  const provider = step.policy.secondFactorOnly?.fallback?.provider;
  const identifier = pinnedFallback(step)?.name;
  return provider && identifier ? { tokenId: FALLBACK_TOKEN, provider, identifier } : undefined;
}

/** An answer names this ID, and so holds for one login, one attempt, one user and one token. */
export function requestIdFor(
  { tokenId, provider }: Question,
  { cause, inputs }: DecisionContext,
  challenge: string,
): string {
  return loginRequestId(cause.login, derivedId(challenge, inputs.firstFactor?.subject ?? '', tokenId, provider));
}

/** `identified` only if the provider vouches for the very identifier that it was asked for. */
export async function answerTo(
  question: Question,
  { proof, challenge }: { readonly proof: string; readonly challenge: string | undefined },
  step: DecisionContext,
  settings: Settings,
): Promise<ProviderAnswer> {
  const name = question.provider;
  const provider = entry(step.policy.tokenProviders ?? {}, name);
  if (provider === undefined || challenge === undefined) {
    return { kind: 'failed', code: 'provider-other-request', message: 'No request to this provider is open.' };
  }
  const requestId = requestIdFor(question, step, challenge);
  const answer = await readProviderAnswer(proof, { settings, name, provider, requestId, now: step.inputs.now });
  if (answer.kind !== 'identified' || answer.identifier === question.identifier) return answer;
  return { kind: 'failed', code: 'provider-other-subject', message: 'It vouches for another token than was asked.' };
}
