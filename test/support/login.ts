import type { Answer } from './answer.ts';
import type { Browser, Navigation } from './browser.ts';
import type { Gateway } from './gateway.ts';
import { type Behaviour, IDP, readUpstreamRequest, respond, type UpstreamRequest } from './identity-provider.ts';
import type { Page, Submission } from './page.ts';
import type { SentRequest, ServiceProvider } from './service-provider.ts';
import type { User } from './users.ts';

/** One login, in one tab. Each step leaves the page that the user then sees in `page`. */
export class Login {
  readonly sp: ServiceProvider;
  readonly request: SentRequest;
  readonly browser: Browser;
  page: Page;
  readonly #gateway: Gateway;
  readonly #firstPage: Page;

  static async begin(gateway: Gateway, sp: ServiceProvider, request: SentRequest, browser: Browser): Promise<Login> {
    const [{ url, fields }, navigation] = [request, { from: sp.origin }];
    const page = await (fields ? browser.submit({ action: url, fields }, navigation) : browser.open(url, navigation));
    return new Login(gateway, sp, request, browser, page);
  }

  private constructor(gateway: Gateway, sp: ServiceProvider, request: SentRequest, browser: Browser, page: Page) {
    this.#gateway = gateway;
    this.sp = sp;
    this.request = request;
    this.browser = browser;
    this.page = page;
    this.#firstPage = page;
  }

  /** The request that the gateway sent to the IdP. */
  get upstream(): UpstreamRequest {
    if (!this.#firstPage.location) throw new Error(`Expected a redirect to the IdP, but got ${this.#firstPage}`);
    return readUpstreamRequest(this.#gateway, this.#firstPage.location);
  }

  idpResponse(user: User, behaviour?: Behaviour): Promise<Submission> {
    return respond(this.#gateway, this.upstream, user, behaviour);
  }

  returnFromIdp(response: Submission, navigation?: Navigation): Promise<this> {
    return this.submit(response, { from: IDP.ssoUrl, ...navigation });
  }

  async atIdp(user: User, behaviour?: Behaviour): Promise<this> {
    return this.returnFromIdp(await this.idpResponse(user, behaviour));
  }

  enterCode(code: string): Promise<this> {
    return this.submit(this.page.fill('code', code));
  }

  press(button: string, value?: string): Promise<this> {
    return this.submit(this.page.fill(button, value));
  }

  async open(url: string): Promise<this> {
    this.page = await this.browser.open(url);
    return this;
  }

  async submit(submission: Submission, navigation?: Navigation): Promise<this> {
    this.page = await this.browser.submit(submission, navigation);
    return this;
  }

  /** Hands the Response on this page to the SP. Throws if there is none, so also if the user is being prompted. */
  async answer(): Promise<Answer> {
    return this.sp.consume(this.#gateway, this.request.id, this.page.fill('SAMLResponse'));
  }

  /** Gives a right code at the prompt. Throws if there is no prompt. */
  async stepUp(user: User): Promise<Answer> {
    await this.enterCode(user.token.nextCode());
    return this.answer();
  }

  async cancel(): Promise<Answer> {
    await this.press('cancel');
    return this.answer();
  }
}
