import { type CodePromptView, chooserPage, codePromptPage, type Page, passkeyPromptPage } from '@stile/pages';
import type { LoginSession, Prompt } from '@stile/sessions';
import type { FastifyRequest } from 'fastify';
import type { Front } from '../front.ts';
import { queryField } from '../http/fields.ts';
import { frameFor } from '../http/frame.ts';
import type { Visit } from './visit.ts';

/** The chooser, or the prompt of the token that the user chose or that is their only one. */
export function promptPage(
  prompt: Prompt,
  session: LoginSession,
  { form }: Visit,
  request: FastifyRequest,
  front: Front,
): Page {
  const { tokens, rejected } = prompt;
  const chosen = queryField(request, 'token');
  const token = tokens.length === 1 ? tokens[0] : tokens.find(({ id }) => id === chosen);
  if (token === undefined) return chooserPage(frameFor(request, front, form.action), { ...form, tokens });

  const frame = frameFor(request, front, `${form.action}?token=${token.id}`);
  const problem = rejected?.tokenId === token.id ? problemOf(rejected.result) : undefined;
  const waitSeconds = Math.ceil((token.throttledUntil - Date.now()) / 1000);
  const view = {
    ...form,
    token,
    ...(tokens.length > 1 && { chooserUrl: form.action }),
    ...(problem && { problem }),
    ...(waitSeconds > 0 && { waitSeconds }),
  };
  if (token.type === 'webauthn') return passkeyPromptPage(frame, { ...view, options: token.requestOptions });

  const subjectName = front.promptAside && session.get('identity')?.subjectName;
  const aside = subjectName && front.promptAside?.({ subjectName, tokenId: token.id, language: frame.language });
  return codePromptPage(frame, { ...view, ...(aside && { aside }) });
}

function problemOf(result: NonNullable<Prompt['rejected']>['result']): CodePromptView['problem'] {
  if (result === 'malformed' || result === 'wrong' || result === 'replayed') return result;
  return result === 'unusable' ? 'disabled' : undefined;
}
