import { entry, type ProofResult } from '@stile/assurance';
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
import { nameOf, providerNamed, requestUrl } from './providers/provider.ts';

const PROBLEMS: Partial<Record<ProofResult, CodePromptView['problem']>> = {
  malformed: 'malformed',
  wrong: 'wrong',
  replayed: 'replayed',
  expired: 'expired',
  unavailable: 'unavailable',
  unusable: 'disabled',
};

/** No message is spent on a token whose codes are not looked at for now. */
export function awaitsFirstCode({ type, texted, throttledUntil }: PromptedToken): boolean {
  return type === 'sms' && texted === undefined && throttledUntil <= Date.now();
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
  const viewOf = (each: PromptedToken): Promise<TokenView> => tokenView(each, frame.language, front);
  if (token === undefined) return chooserPage(frame, { ...form, tokens: await Promise.all(tokens.map(viewOf)) });

  const problem = rejected?.tokenId === token.id ? PROBLEMS[rejected.result] : undefined;
  const waitSeconds = secondsUntil(token.throttledUntil);
  const chooserUrl = tokens.length > 1 ? form.action : undefined;
  const view = { ...form, token: await viewOf(token), chooserUrl, problem, ...(waitSeconds > 0 && { waitSeconds }) };
  const { providerName } = view.token;

  if (providerName !== undefined) {
    // The provider would send the user straight back, time and again.
    if (token.provider === undefined || problem === 'disabled') {
      return codePromptPage(frame, { ...view, problem: 'disabled' });
    }
    const url = await requestUrl(await providerNamed(token.type, front), token.provider, front);
    return providerPage(frame, { url, providerName, form, chooserUrl });
  }
  if (token.type === 'sms') return smsPromptPage(frame, { ...view, ...smsState(token, session) });
  if (token.type === 'webauthn') {
    const ofPasskey = problem === 'expired' || problem === 'unavailable' ? undefined : problem;
    return passkeyPromptPage(frame, { ...view, problem: ofPasskey, options: token.requestOptions });
  }

  const subjectName = front.promptAside && session.get('identity')?.subjectName;
  const aside = subjectName && front.promptAside?.({ subjectName, tokenId: token.id, language: frame.language });
  return codePromptPage(frame, { ...view, ...(aside && { aside }) });
}

async function tokenView(token: PromptedToken, language: Language, front: Front): Promise<TokenView> {
  const provider = entry((await front.policies.current()).policy.tokenProviders ?? {}, token.type);
  return provider ? { ...token, providerName: nameOf({ ...provider, name: token.type }, language) } : token;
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
