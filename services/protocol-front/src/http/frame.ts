import { chooseLanguage, type Form, type Frame, LANGUAGES, nameIn, type Page } from '@stile/pages';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Front } from '../front.ts';
import { queryField } from './fields.ts';

/** What is known of a request's login so far, for whichever page ends the request. */
export interface Known {
  login?: string;
  traceparent?: string;
  /** A service of the policy. A request that names it may yet be refused. */
  service?: { readonly entityId: string; readonly names: Readonly<Record<string, string>>; readonly url?: string };
  /** Posts to the login's page, if its session is live and this is its browser. */
  form?: Form;
}

const known = new WeakMap<FastifyRequest, Known>();

export function knownAbout(request: FastifyRequest): Known {
  const found = known.get(request) ?? {};
  known.set(request, found);
  return found;
}

export function frameFor(request: FastifyRequest, front: Front, self?: string): Frame {
  const query = (request.query as { lang?: string } | undefined)?.lang;
  const acceptLanguage = request.headers['accept-language'];
  const language = chooseLanguage({ query, cookie: front.cookies.language(request), acceptLanguage });
  const { service } = knownAbout(request);
  const { supportUrl } = front.settings;
  return {
    language,
    basePath: front.addresses.basePath,
    ...(service && { service: nameIn(service.names, language) ?? service.entityId, serviceUrl: service.url }),
    ...(self !== undefined && { self }),
    ...(supportUrl !== undefined && { supportUrl }),
  };
}

/** Keeps a language that was chosen by a link, for the pages that follow. */
export function rememberLanguage(request: FastifyRequest, reply: FastifyReply, front: Front): void {
  const language = LANGUAGES.find((each) => each === queryField(request, 'lang'));
  if (language !== undefined) front.cookies.setLanguage(reply, language);
}

export function send(reply: FastifyReply, { headers, body }: Page, status = 200): FastifyReply {
  return reply.code(status).headers(headers).send(body);
}

export function redirect(reply: FastifyReply, url: string, status: 302 | 303): FastifyReply {
  return reply.headers({ 'cache-control': 'no-store', 'referrer-policy': 'strict-origin' }).redirect(url, status);
}

export function sendDocument(reply: FastifyReply, contentType: string, text: string): FastifyReply {
  return reply.headers({ 'content-type': contentType, 'x-content-type-options': 'nosniff' }).send(text);
}
