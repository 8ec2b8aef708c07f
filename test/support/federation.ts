import type { Answer } from './answer.ts';
import { Browser } from './browser.ts';
import { type Gateway, readGateway } from './gateway.ts';
import type { Behaviour } from './identity-provider.ts';
import { Installation, type InstallationOptions, type LogEvent } from './installation.ts';
import { Login } from './login.ts';
import type { RawRequest } from './raw-request.ts';
import type { Ask, ServiceProvider } from './service-provider.ts';
import { User, type UserKind } from './users.ts';

export interface FederationOptions extends InstallationOptions {
  /** How many users of each kind to import. A code counts once, so each test takes its own. */
  readonly users?: Partial<Record<UserKind, number>>;
}

export interface LoginOptions extends Ask {
  /** Sent in place of the library's request. */
  readonly raw?: RawRequest;
  readonly idp?: Behaviour;
  /** By default, a new one. */
  readonly browser?: Browser;
}

/** A running installation with its SPs, IdP and users. */
export class Federation extends Installation {
  readonly #users = new Map<string, User[]>();
  #gateway?: Gateway;
  #browsers = 0;

  constructor(options: FederationOptions) {
    super(options);
    for (const [kind, length] of Object.entries(options.users ?? {})) {
      const users = Array.from({ length }, () => new User(kind as UserKind));
      this.#users.set(kind, users);
    }
  }

  async open(): Promise<void> {
    await this.install();
    await this.run('policy', 'apply');
    const users = [...this.#users.values()].flat();
    await Promise.all([this.start(), users.length > 0 && this.importTokens(users)]);
    this.#gateway = readGateway((await this.browser().open(`${this.baseUrl}/authentication/metadata`)).body);
  }

  get gateway(): Gateway {
    if (!this.#gateway) throw new Error('This federation is not open.');
    return this.#gateway;
  }

  /** A user whom no other test has. */
  user(kind: UserKind = 'vetted'): User {
    const user = kind === 'no token' ? new User(kind) : this.#users.get(kind)?.pop();
    if (!user) throw new Error(`No "${kind}" user is left. Ask for more in \`users\`.`);
    return user;
  }

  /** Its requests alternate between the fronts that are running. */
  browser(): Browser {
    const fronts = () => this.serversOf('protocol-front').filter((server) => server.program);
    const { origin: ours } = new URL(this.baseUrl);
    const portals = () => this.serversOf('token-registry').flatMap(({ plan }) => plan.registryPort ?? []);
    const browser = new Browser((origin) => {
      if (origin === this.registryUrl) return portals();
      return origin === ours ? fronts().map(({ plan }) => plan.port) : undefined;
    });
    browser.turn = this.#browsers++;
    return browser;
  }

  /** Takes an SP's request to the gateway. */
  async begin(sp: ServiceProvider, { raw, idp, browser = this.browser(), ...ask }: LoginOptions = {}): Promise<Login> {
    const request = raw ? sp.rawRequest(this.gateway, raw) : await sp.request(this.gateway, ask);
    return Login.begin(this.gateway, sp, request, browser);
  }

  /** Goes on through the IdP, to the prompt or the answer. */
  async login(sp: ServiceProvider, user: User, options: LoginOptions = {}): Promise<Login> {
    return (await this.begin(sp, options)).atIdp(user, options.idp);
  }

  /** What the log holds of these logins. An event that was delivered twice counts once. */
  async eventsOf(...logins: readonly Login[]): Promise<LogEvent[]> {
    const events = [...new Map((await this.events()).map((event) => [event.id, event])).values()];
    const starts = events.filter(({ requestId }) => logins.some(({ request }) => request.id === requestId));
    return events.filter(({ login }) => starts.some((start) => start.login === login));
  }

  /** The answer to a login that must need no prompt. */
  async answer(sp: ServiceProvider, user: User, options?: LoginOptions): Promise<Answer> {
    return (await this.login(sp, user, options)).answer();
  }

  /** The answer to a login that must ask for a code. */
  async stepUp(sp: ServiceProvider, user: User, options?: LoginOptions): Promise<Answer> {
    return (await this.login(sp, user, options)).stepUp(user);
  }
}
