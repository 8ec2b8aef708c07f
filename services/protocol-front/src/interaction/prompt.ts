import { entry, type Policy, type ProofResult } from '@stile/assurance';
import { describeCodePrompt, describeToken, FACTORS, factorFor, providerFactor } from '@stile/factors';
import { type LoginSession, nextSend, type PromptedToken, type SessionIn } from '@stile/login';
import {
  type CodePromptView,
  chooserPage,
  codePromptPage,
  type Form,
  type Frame,
  type Language,
  type Page,
  passkeyPromptPage,
  providerPage,
  type SmsPromptView,
  smsPromptPage,
  type TokenView,
} from '@stile/pages';
import type { FastifyRequest } from 'fastify';
import type { Front } from '../front.ts';
import { queryField } from '../http/fields.ts';
import { frameFor } from '../http/frame.ts';
import { providerDisplayName, providerNamed, requestUrl } from './providers/provider.ts';

const PROBLEMS: Partial<Record<ProofResult, CodePromptView['problem']>> = {
  malformed: 'malformed',
  wrong: 'wrong',
  replayed: 'replayed',
  expired: 'expired',
  unavailable: 'unavailable',
  unusable: 'disabled',
};

export function isSentCode({ type, provider }: PromptedToken): boolean {
  return provider === undefined && FACTORS.get(type)?.kind === 'sent-code';
}

/** No message is sent for a throttled token, since its code would not be checked. */
export function awaitsFirstCode(token: PromptedToken): boolean {
  return isSentCode(token) && token.texted === undefined && token.throttledUntil <= Date.now();
}

/** Whose login this is, so that nobody on a shared computer takes another's for their own. */
export function describeUser(session: LoginSession): Frame['user'] {
  const identity = session.get('identity');
  return identity && { name: identity.displayName, identifier: identity.subjectName };
}

/** The chooser, or the prompt of the token that the user chose or that is their only one. */
export async function promptPage(
  session: SessionIn<'prompting'>,
  loginForm: Form,
  request: FastifyRequest,
  front: Front,
): Promise<Page> {
  const { tokens, rejected, answers } = session.prompt;
  const form = { ...loginForm, promptId: answers };
  const chosen = queryField(request, 'token');
  const lastTried = chosen ?? rejected?.tokenId;
  const token = tokens.length === 1 ? tokens[0] : tokens.find(({ id }) => id === chosen);
  const frame: Frame = {
    ...frameFor(request, front, token ? `${form.action}?token=${token.id}` : form.action),
    user: describeUser(session),
    isTokenWithdrawn: lastTried !== undefined && !tokens.some(({ id }) => id === lastTried),
  };
  const { policy } = await front.policies.current();
  const toView = (each: PromptedToken): TokenView => tokenView(each, frame.language, policy);
  if (token === undefined) return chooserPage(frame, { ...form, tokens: tokens.map(toView) });

  const problem = rejected?.tokenId === token.id ? PROBLEMS[rejected.result] : undefined;
  const waitSeconds = secondsUntil(token.throttledUntil);
  const chooserUrl = tokens.length > 1 ? form.action : undefined;
  const view = { ...form, token: toView(token), chooserUrl, problem, ...(waitSeconds > 0 && { waitSeconds }) };

  const factor = factorFor(token.type, policy);
  switch (factor?.kind) {
    case 'typed-code': {
      const subjectName = front.promptAside && session.get('identity')?.subjectName;
      const aside = subjectName && front.promptAside?.({ subjectName, tokenId: token.id, language: frame.language });
      return codePromptPage(frame, { ...view, ...describeCodePrompt(factor, frame.language), ...(aside && { aside }) });
    }
    case 'sent-code':
      return smsPromptPage(frame, { ...view, ...smsState(token, session) });
    case 'passkey': {
      const ofPasskey = problem === 'expired' || problem === 'unavailable' ? undefined : problem;
      return passkeyPromptPage(frame, { ...view, problem: ofPasskey, options: token.requestOptions });
    }
    case 'provider': {
      // The provider would send the user straight back, time and again.
      if (token.provider === undefined || problem === 'disabled') {
        return codePromptPage(frame, { ...view, problem: 'disabled' });
      }
      const url = await requestUrl(await providerNamed(token.type, front), token.provider, front);
      return providerPage(frame, { url, providerName: view.token.typeName ?? token.type, form, chooserUrl });
    }
    case undefined:
      return codePromptPage(frame, view);
  }
}

function tokenView({ hint, ...token }: PromptedToken, language: Language, policy: Policy): TokenView {
  const provider = entry(policy.tokenProviders ?? {}, token.type);
  if (provider !== undefined)
    return {
      ...token,
      icon: providerFactor.icon,
      typeName: providerDisplayName({ ...provider, name: token.type }, language),
    };
  const factor = FACTORS.get(token.type);
  return { ...token, ...(factor && describeToken(factor, language, hint)) };
}

function smsState({ texted }: PromptedToken, session: LoginSession): Omit<SmsPromptView, keyof CodePromptView> {
  const next = { nextSend: nextSend(session) };
  if (texted === undefined) return { ...next, delivery: 'none', takesCode: false };
  const { last, sent, retryAt = 0 } = texted;
  const shared = { ...next, takesCode: sent > 0, resendSeconds: secondsUntil(retryAt) };
  if (last === 'sent') return { ...shared, delivery: sent > 1 ? 'resent' : 'sent' };
  return { ...shared, delivery: last === 'limited' ? 'limited' : 'failed' };
}

function secondsUntil(time: number): number {
  return Math.ceil((time - Date.now()) / 1000);
}
