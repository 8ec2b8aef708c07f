import type { FastifyInstance } from 'fastify';
import { BASE_PATH } from './replica.ts';

type Fields = Readonly<Record<string, string>>;

/** A browser tab on a portal in this process. It follows the portal's own redirects. */
export class Tab {
  status = 0;
  body = '';
  /** Of the page, or of the other site that the portal sent it to. */
  url = '';
  readonly #app: FastifyInstance;
  readonly #session: { readonly cookie: string; readonly csrf: string };

  constructor(app: FastifyInstance, session: { readonly cookie: string; readonly csrf: string }) {
    this.#app = app;
    this.#session = session;
  }

  /** The page's complaint, or the code of its refusal. */
  get problem(): string | undefined {
    return (/id="problem".*?<\/svg>([^<]*)/s.exec(this.body) ?? /<code>([^<]*)/.exec(this.body))?.[1];
  }

  get hidden(): Fields {
    const inputs = [...this.body.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)];
    return Object.fromEntries(inputs.map(([, name, value]) => [name, value]));
  }

  open(path: string): Promise<this> {
    return this.#send(BASE_PATH + path);
  }

  /** With the hidden fields of the page that it shows. */
  post(path: string, fields: Fields = {}): Promise<this> {
    const form = new URLSearchParams({ ...this.hidden, csrf: this.#session.csrf, ...fields });
    return this.#send(BASE_PATH + path, String(form));
  }

  async #send(url: string, payload?: string): Promise<this> {
    const headers = { cookie: this.#session.cookie, 'content-type': 'application/x-www-form-urlencoded' };
    const reply = await this.#app.inject({ method: payload === undefined ? 'GET' : 'POST', url, headers, payload });
    const { location } = reply.headers;
    if (location?.startsWith(BASE_PATH)) return this.#send(location);
    [this.status, this.body, this.url] = [reply.statusCode, reply.body, location ?? url];
    return this;
  }
}
