import { chooseLanguage, type Frame, type Page } from '@stile/pages';
import type { FastifyReply, FastifyRequest } from 'fastify';

// The gateway uses the same name and cookies ignore ports, so one choice holds for the whole demo.
const LANGUAGE_COOKIE = 'stile-language';

export const COOKIE_OPTIONS = { path: '/', httpOnly: true, sameSite: 'lax' } as const;

/** A field of a parsed query or form, unless it is missing or repeated. */
export function field(fields: unknown, name: string): string | undefined {
  const value = (fields as Record<string, unknown> | undefined)?.[name];
  return typeof value === 'string' ? value : undefined;
}

/** Also remembers a language that was just chosen. */
export function frameFor(request: FastifyRequest, reply: FastifyReply): Frame {
  const query = field(request.query, 'lang');
  const language = chooseLanguage({
    query,
    cookie: request.cookies?.[LANGUAGE_COOKIE],
    acceptLanguage: request.headers['accept-language'],
  });
  if (query === language) reply.setCookie(LANGUAGE_COOKIE, language, COOKIE_OPTIONS);
  const self = request.url.replace(/^[/\\]+/, '/');
  return { language, basePath: '', ...(request.method === 'GET' && { self }) };
}

export function send(reply: FastifyReply, { headers, body }: Page): FastifyReply {
  return reply.headers(headers).send(body);
}
