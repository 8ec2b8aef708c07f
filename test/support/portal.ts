import { setTimeout as sleep } from 'node:timers/promises';
import { TOTP } from 'otpauth';
import type { Authenticator } from './authenticator.ts';
import type { Browser } from './browser.ts';
import type { Federation } from './federation.ts';
import { type Behaviour, IDP, readUpstreamRequest, respond } from './identity-provider.ts';
import type { Page, Submission } from './page.ts';
import type { User } from './users.ts';

const STEP_MS = 30_000;

/** An authenticator app that scanned a QR code. */
export class App {
  last = '';
  readonly #totp: TOTP;
  #step = 0;

  constructor(secret: string) {
    this.#totp = new TOTP({ secret });
  }

  /** A code that was not given before. It begins a step behind, as a slow clock would, so that three need no wait. */
  async next(): Promise<string> {
    this.#step = Math.max(this.#step + 1, Math.floor((Date.now() + 15_000) / STEP_MS) - 1);
    await sleep(Math.max(0, (this.#step - 1) * STEP_MS - Date.now() + 50));
    this.last = this.#totp.generate({ timestamp: this.#step * STEP_MS });
    return this.last;
  }
}

/** Someone at self-service or the desk, in a browser without scripts. Each step leaves what they see in `page`. */
export class Visitor {
  readonly user: User;
  readonly browser: Browser;
  /** Answers a prompt at the gateway. */
  token: Authenticator | App | undefined;
  idp: Behaviour | undefined;
  page!: Page;
  readonly #federation: Federation;

  constructor(federation: Federation, user: User, token?: Authenticator | App) {
    this.#federation = federation;
    this.user = user;
    this.token = token;
    this.browser = federation.browser();
  }

  /** Goes as far as the gateway's Response to the registry, or the page itself if there is a session. */
  async approach(path: string): Promise<Page> {
    const page = await this.browser.open(new URL(path, this.#federation.registryUrl).href);
    return page.location?.startsWith(IDP.ssoUrl) ? this.#atIdp(page.location) : page;
  }

  /** Logs in as often as the registry asks. */
  async open(path: string): Promise<this> {
    this.page = await this.approach(path);
    while (this.page.kind === 'hand-over') {
      this.page = await this.browser.submit(this.page.fill('SAMLResponse'), { from: this.#federation.baseUrl });
      if (this.page.location?.startsWith(IDP.ssoUrl)) this.page = await this.#atIdp(this.page.location);
    }
    return this;
  }

  follow(text: string): Promise<this> {
    const href = this.page
      .all('a')
      .find((link) => link.text.includes(text))
      ?.getAttribute('href');
    if (href === undefined) throw new Error(`Expected a link "${text}", but got ${this.page}`);
    return this.open(href);
  }

  /** The form whose address ends so, with its hidden fields and these. */
  form(action: string, fields: Readonly<Record<string, string>> = {}): Submission {
    const form = this.page.all(`form[action$="${action}"]`)[0];
    if (!form) throw new Error(`Expected a form for ${action}, but got ${this.page}`);
    const hidden = form
      .querySelectorAll('input[type=hidden]')
      .map((input) => [input.getAttribute('name'), input.getAttribute('value')]);
    return {
      action: new URL(form.getAttribute('action') ?? '', this.page.url).href,
      fields: { ...Object.fromEntries(hidden), ...fields },
    };
  }

  async post(action: string, fields?: Readonly<Record<string, string>>): Promise<this> {
    this.page = await this.browser.submit(this.form(action, fields));
    return this;
  }

  /** On the page that shows the QR code. */
  async addApp(label = ''): Promise<App> {
    const app = new App(this.page.all('.secret')[0]?.text.replaceAll(' ', '') ?? '');
    await this.post('/totp', { code: await app.next(), label });
    return app;
  }

  async addPasskey(key: Authenticator, label = ''): Promise<this> {
    return this.post('/webauthn', { ...key.fill(this.page).fields, label });
  }

  /** At the desk, with the user's token at hand. */
  async vet(registration: string, token: Authenticator | App): Promise<this> {
    await this.open(`/desk/vet?registration=${registration}`);
    await this.post('/prove', (await answerWith(token, this.page)).fields);
    return this.post('/confirm', { document: 'passport', number: 'X9Y8Z7', checked: 'yes' });
  }

  get registration(): string {
    const code = this.page.all('.registration')[0]?.text;
    if (code === undefined) throw new Error(`Expected a registration code, but got ${this.page}`);
    return code;
  }

  async #atIdp(url: string): Promise<Page> {
    const { gateway } = this.#federation;
    const response = await respond(gateway, readUpstreamRequest(gateway, url), this.user, this.idp);
    const page = await this.browser.submit(response, { from: IDP.ssoUrl });
    return this.token && page.kind !== 'hand-over' ? this.browser.submit(await answerWith(this.token, page)) : page;
  }
}

export async function answerWith(token: Authenticator | App, page: Page): Promise<Submission> {
  return token instanceof App ? page.fill('code', await token.next()) : token.fill(page);
}
