import type { Sealer } from '@stile/keys';
import type { LoginFields } from './login-fields.ts';
import type { Fields, Listener, SessionStore } from './port.ts';

type Name = keyof LoginFields;

/** These say all by being there, so they have nothing to seal. */
type Mark = 'delivered' | 'refused' | `resent ${string}` | `answered ${string}`;
const MARK = '';

/** Left by `noteLogged`. */
const LOGGED = 'logged';
/** The browser has the Response and the log says so. No event can matter after that, and none revives a session. */
const FINISHED = ['delivered', LOGGED];

export interface LoginSession {
  readonly login: string;
  has(name: Name): boolean;
  /** Undefined if the field is absent, or was not sealed with our key for this place. */
  get<N extends Exclude<Name, Mark>>(name: N): LoginFields[N] | undefined;
}

export interface LoginChange {
  readonly ifAbsent?: readonly Name[];
  readonly set?: Partial<LoginFields>;
  readonly remove?: readonly Name[];
  readonly wake?: boolean;
}

/** Who loses a claim gets to see the winner's. */
export type Claim = { readonly applied: true } | { readonly applied: false; readonly session: LoginSession };

/** For a field whose name is computed, which an object literal would leave unchecked. */
export function loginField<N extends Name>(name: N, value: LoginFields[N]): Partial<LoginFields> {
  return { [name]: value } as Partial<LoginFields>;
}

export interface SessionKeys {
  /** Holds session.key. */
  readonly shared: Sealer;
  /** Holds grant.key, which the front lacks. It seals the fields whose name starts with `private`. */
  readonly private?: Sealer;
}

/** The sessions of logins, typed and encrypted. */
export class LoginSessions {
  readonly #store: SessionStore;
  readonly #keys: SessionKeys;

  constructor(store: SessionStore, keys: SessionKeys) {
    this.#store = store;
    this.#keys = keys;
  }

  create(login: string, fields: Partial<LoginFields>, ttlMs: number): Promise<void> {
    return this.#store.create(login, this.#seal(login, fields), ttlMs);
  }

  async read(login: string): Promise<LoginSession | undefined> {
    const fields = await this.#store.read(login);
    return fields && this.#session(login, fields);
  }

  /** Undefined if the session has ended. */
  async change(
    login: string,
    { set = {}, ...rest }: LoginChange,
  ): Promise<{ readonly applied: boolean; readonly session: LoginSession } | undefined> {
    const changed = await this.#store.change(login, { ...rest, set: this.#seal(login, set) });
    return (
      changed && { applied: changed.applied, session: this.#session(login, changed.fields, changed.applied ? set : {}) }
    );
  }

  /** As `change`, but a winner is not sent the session back. Undefined if the session has ended. */
  async claim(login: string, { set = {}, ...rest }: LoginChange): Promise<Claim | undefined> {
    const change = { ...rest, set: this.#seal(login, set), brief: true, endsWith: set.delivered && FINISHED };
    const changed = await this.#store.change(login, change);
    if (changed === undefined) return undefined;
    return changed.applied ? { applied: true } : { applied: false, session: this.#session(login, changed.fields) };
  }

  /** Notes that the log holds the login's last event. The session ends once `delivered` is claimed too. */
  async noteLogged(login: string): Promise<void> {
    await this.#store.change(login, { set: { [LOGGED]: MARK }, brief: true, endsWith: FINISHED });
  }

  listen(login: string): Listener {
    return this.#store.listen(login);
  }

  /** What this process has just `written` need not be opened again. */
  #session(login: string, fields: Fields, written: Partial<LoginFields> = {}): LoginSession {
    const opened = new Map<string, unknown>(Object.entries(written).filter(([name]) => name in fields));
    return {
      login,
      has: (name) => fields[name] !== undefined,
      get: <N extends Name>(name: N): LoginFields[N] | undefined => {
        if (!opened.has(name))
          opened.set(name, this.#sealerFor(name).openText(`session ${login} ${name}`, fields[name]));
        return opened.get(name) as LoginFields[N] | undefined;
      },
    };
  }

  #seal(login: string, fields: Partial<LoginFields>): Fields {
    const sealed: Record<string, string> = {};
    for (const [name, value] of Object.entries(fields)) {
      sealed[name] = value === true ? MARK : this.#sealerFor(name).sealText(`session ${login} ${name}`, value);
    }
    return sealed;
  }

  #sealerFor(name: string): Sealer {
    const sealer = name.startsWith('private ') ? this.#keys.private : this.#keys.shared;
    if (sealer === undefined) throw new TypeError(`This service holds no key for the field "${name}".`);
    return sealer;
  }
}
