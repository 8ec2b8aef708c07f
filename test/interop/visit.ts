import type { Browser, Page, User } from '../support/index.ts';
import type { Submission } from '../support/page.ts';
import { IDP_PASSWORD } from './peers/upstream.ts';

const decoded = ({ fields }: Submission) => Buffer.from(fields.SAMLResponse ?? '', 'base64').toString();

/** One user's clicks in a scripted browser. A step throws unless its page is the one on show. */
export class Visit {
  page!: Page;
  /** The latest Responses that passed through the browser. */
  fromIdp = '';
  fromStile = '';
  readonly #browser: Browser;
  readonly #user: User;

  constructor(browser: Browser, user: User) {
    this.#browser = browser;
    this.#user = user;
  }

  async open(url: string): Promise<void> {
    this.page = await this.#browser.open(url);
  }

  async signIn(): Promise<void> {
    const { action, fields } = this.page.fill('username', this.#user.uid);
    await this.#submit({ action, fields: { ...fields, password: IDP_PASSWORD } });
    await this.returnToStile();
  }

  async returnToStile(): Promise<void> {
    const form = this.page.fill('SAMLResponse');
    this.fromIdp = decoded(form);
    await this.#submit(form);
  }

  enterCode(): Promise<void> {
    return this.#submit(this.page.fill('code', this.#user.token.nextCode()));
  }

  cancel(): Promise<void> {
    return this.#submit(this.page.fill('cancel'));
  }

  async returnToSp(): Promise<void> {
    const form = this.page.fill('SAMLResponse');
    this.fromStile = decoded(form);
    await this.#submit(form);
  }

  async #submit(form: Submission): Promise<void> {
    this.page = await this.#browser.submit(form, { from: this.page.url });
  }
}
