import { chooseLanguage, type Frame, type Page } from '@stile/pages';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Site } from '../site.ts';
import { Sessions } from './sessions.ts';

type CookieName = 'portal' | 'portal-login' | 'language';

const YEAR_SECONDS = 31_536_000;

/** A repeated field arrives as an array, and counts as absent. */
function readText(fields: unknown, name: string): string {
  const value = (fields as Record<string, unknown> | undefined)?.[name];
  return typeof value === 'string' ? value : '';
}

/** One HTTP request to the portal and its reply, with or without a login. Paths are under the registry's base URL. */
export class Exchange {
  readonly site: Site;
  readonly request: FastifyRequest;
  readonly reply: FastifyReply;
  readonly sessions: Sessions;
  readonly frame: Frame;

  constructor(site: Site, request: FastifyRequest, reply: FastifyReply) {
    this.site = site;
    this.request = request;
    this.reply = reply;
    this.sessions = new Sessions(site.store, site.registry.keys.personal, 'portal');
    const language = chooseLanguage({
      query: this.query('lang'),
      cookie: this.cookie('language'),
      acceptLanguage: request.headers['accept-language'],
    });
    const isRepeatable = request.method === 'GET' && request.routeOptions.url !== undefined;
    const { basePath, settings } = site;
    this.frame = { language, basePath, supportUrl: settings.supportUrl, ...(isRepeatable && { self: request.url }) };
    if (this.query('lang') === language) this.setCookie('language', language, YEAR_SECONDS);
  }

  /** With its query. */
  get path(): string {
    return this.request.url.slice(this.site.basePath.length);
  }

  param(name: string): string {
    return readText(this.request.params, name);
  }

  query(name: string): string {
    return readText(this.request.query, name);
  }

  field(name: string): string {
    return readText(this.request.body, name);
  }

  cookie(name: CookieName): string | undefined {
    // A request that fails before it is routed has no parsed cookies.
    return this.request.cookies?.[this.#cookieName(name)];
  }

  /** Without `maxAge`, it ends with the browser. */
  setCookie(name: CookieName, value: string, maxAge?: number): void {
    const options = { path: '/', httpOnly: true, sameSite: 'lax', secure: this.#isSecure, maxAge } as const;
    this.reply.setCookie(this.#cookieName(name), value, options);
  }

  show({ headers, body }: Page, status = 200): FastifyReply {
    return this.reply.code(status).headers(headers).send(body);
  }

  goTo(path: string): FastifyReply {
    return this.leaveFor(this.site.basePath + path);
  }

  leaveFor(url: string): FastifyReply {
    return this.reply.headers({ 'cache-control': 'no-store', 'referrer-policy': 'strict-origin' }).redirect(url, 303);
  }

  get #isSecure(): boolean {
    return this.site.baseUrl.startsWith('https:');
  }

  /** With the prefix, a neighbouring host cannot plant a cookie. */
  #cookieName(name: CookieName): string {
    return `${this.#isSecure ? '__Host-' : ''}stile-${name}`;
  }
}
