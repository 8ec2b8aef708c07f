import { once } from 'node:events';
import { Agent, type IncomingMessage, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { CookieJar } from 'tough-cookie';
import { Page, type Submission } from './page.ts';

/** Plays the load balancer: the loopback ports that serve an origin, which get its requests in turn. */
export type Routes = (origin: string) => readonly number[] | undefined;

export interface Navigation {
  /** The site that the user comes from. Across sites, a browser holds SameSite cookies back. */
  readonly from?: string;
  /** Stops at a wait page, where a browser would refresh. */
  readonly stopAtWait?: boolean;
}

const agent = new Agent({ keepAlive: true, timeout: 2000 });

/** A browser without scripts. It connects to 127.0.0.1 only, and stops at a redirect to anywhere else. */
export class Browser {
  readonly cookies = new CookieJar();
  /** Every reply, redirects included. */
  readonly history: Page[] = [];
  language = 'en';
  /** Counts requests, and so picks the next replica. */
  turn = 0;
  /** Time spent waiting for servers. */
  waitedMs = 0;
  readonly #routes: Routes;

  constructor(routes: Routes = () => undefined) {
    this.#routes = routes;
  }

  async open(url: string, navigation: Navigation = {}): Promise<Page> {
    return this.#follow(await this.send('GET', url, undefined, navigation), navigation);
  }

  async submit({ action, fields }: Submission, navigation: Navigation = {}): Promise<Page> {
    const body = new URLSearchParams(fields).toString();
    return this.#follow(await this.send('POST', action, body, navigation), navigation);
  }

  /** One request, with its query exactly as given. */
  async send(method: string, url: string, body?: string, { from }: Navigation = {}): Promise<Page> {
    const { origin, host } = new URL(url);
    const ports = this.#portsOf(url);
    if (ports.length === 0) throw new Error(`Nothing in this test serves ${origin}.`);
    const isCrossSite = from !== undefined && new URL(from).origin !== origin;
    const crossSiteContext = method === 'GET' ? 'lax' : 'none';
    const cookie = this.cookies.getCookieStringSync(url, {
      sameSiteContext: isCrossSite ? crossSiteContext : 'strict',
    });
    const headers = {
      host,
      accept: 'text/html',
      'accept-language': this.language,
      'sec-fetch-site': isCrossSite ? 'cross-site' : 'same-origin',
      ...(cookie && { cookie }),
      ...(body !== undefined && {
        origin: new URL(from ?? url).origin,
        'content-type': 'application/x-www-form-urlencoded',
      }),
    };
    const port = ports[this.turn++ % ports.length];
    const started = performance.now();
    const outgoing = request({
      host: '127.0.0.1',
      port,
      method,
      path: url.slice(origin.length) || '/',
      headers,
      agent,
    });
    // A server may refuse a large body, and hang up, before all of it is written.
    outgoing.on('error', () => {});
    const [reply] = (await once(outgoing.end(body), 'response')) as [IncomingMessage];
    const page = new Page(url, reply.statusCode ?? 0, reply.headers, await text(reply));
    this.waitedMs += performance.now() - started;
    for (const line of reply.headers['set-cookie'] ?? []) this.cookies.setCookieSync(line, url);
    this.history.push(page);
    return page;
  }

  async #follow(start: Page, navigation: Navigation): Promise<Page> {
    let page = start;
    for (let hops = 0; hops < 60; hops++) {
      if (page.location && this.#portsOf(page.location).length > 0) {
        page = await this.send('GET', page.location, undefined, navigation);
        continue;
      }
      const refresh = navigation.stopAtWait ? undefined : page.refresh;
      if (!refresh) return page;
      await sleep(refresh.seconds * 1000);
      this.waitedMs += refresh.seconds * 1000;
      page = await this.send('GET', refresh.url);
    }
    throw new Error(`Endless redirects or refreshes, last ${page}`);
  }

  #portsOf(url: string): readonly number[] {
    const { origin, protocol, hostname, port } = new URL(url);
    return this.#routes(origin) ?? (protocol === 'http:' && hostname === '127.0.0.1' ? [Number(port)] : []);
  }
}
