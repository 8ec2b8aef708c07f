import { errorPage } from '@stile/pages';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Front } from '../front.ts';
import { openError } from '../http/error-link.ts';
import { queryField } from '../http/fields.ts';
import { frameFor, knownAbout, rememberLanguage, send } from '../http/frame.ts';
import { expired } from '../http/page-error.ts';
import { findLogin } from './login-context.ts';

/** Shows an error page again, for its link to another language. The error was logged and counted the first time. */
export async function showError(request: FastifyRequest, reply: FastifyReply, front: Front): Promise<FastifyReply> {
  rememberLanguage(request, reply, front);
  const error = openError(queryField(request, 'page'), front);
  if (error === undefined) throw expired();
  const { status, view, forms, login = '', service } = error;
  // If the login has ended, is another browser's or cannot be read, the page goes without its forms.
  const context = forms.length > 0 ? await findLogin(login, request, front).catch(() => undefined) : undefined;
  const waysOut = Object.fromEntries(forms.map((name) => [name, context?.form]));
  knownAbout(request).service = service;
  return send(reply, errorPage(frameFor(request, front, request.url), { ...view, ...waysOut }), status);
}
