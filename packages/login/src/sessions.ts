import type { Sealer } from '@stile/keys';
import type { Fields, Listener, RecordUpdate, SessionStore } from '@stile/sessions';
import type { LoginFields, LoginRequest } from './fields.ts';
import { type FieldReader, type LoginSession, toSession } from './session.ts';
import { type InitialState, nextState, REDELIVERY_MS, type Service, type Transition } from './state-machine.ts';

type Name = keyof LoginFields;

/** An idempotency key counts by being there, so it has nothing to seal. */
const FLAG = '';

/** Once the browser has the answer and the log says so, the session is needed only to deliver that answer again. */
const ENDING = { endsWith: ['deliveredAt', 'logged'] satisfies Name[], endsAfterMs: REDELIVERY_MS };

/** Release 0.1.0 stored a session without a state, under the bare id. Neither version may act on the other's. */
const recordId = (login: string): string => `${login}:session`;

export interface LoginChange {
  /** The change is made only if the session has none of these fields. */
  readonly ifAbsent?: readonly Name[];
  readonly set?: Partial<LoginFields>;
  readonly remove?: readonly Name[];
}

/** Whoever loses a claim gets to see what the winner left. */
export type Claim = { readonly applied: true } | { readonly applied: false; readonly session: LoginSession };

export interface SessionOptions {
  /** Holds session.key. */
  readonly shared: Sealer;
  /** Holds grant.key, which the front lacks. It seals the fields whose name starts with `private`. */
  readonly private?: Sealer;
  /** Told of a session that exists and cannot be opened, which then counts as ended. */
  onUnreadable?(login: string): void;
}

/** The sessions of logins as one service sees them: typed, encrypted, and bound to the state machine. */
export class LoginSessions<By extends Service> {
  readonly #store: SessionStore;
  readonly #service: By;
  readonly #options: SessionOptions;

  constructor(store: SessionStore, service: By, options: SessionOptions) {
    this.#store = store;
    this.#service = service;
    this.#options = options;
  }

  create(
    this: LoginSessions<'front'>,
    login: string,
    state: InitialState,
    fields: Partial<LoginFields> & { readonly start: LoginRequest },
    ttlMs: number,
  ): Promise<void> {
    return this.#store.create(recordId(login), { ...this.#seal(login, fields), state }, ttlMs);
  }

  async read(login: string): Promise<LoginSession | undefined> {
    const fields = await this.#store.read(recordId(login));
    return fields && this.#open(login, fields);
  }

  /**
   * Makes a transition together with `change`, if the state machine allows it from the state that is stored at that
   * moment. Undefined if the session has ended.
   */
  async transition(session: LoginSession, on: Transition<By>, change: LoginChange = {}): Promise<Claim | undefined> {
    const { login, state } = session;
    const to = nextState(state, on, this.#service);
    if (to === undefined) return { applied: false, session };
    const claim = await this.#change(login, change, {
      ifEqual: { name: 'state', value: state },
      set: { state: to },
      // The front waits for the other two, and has nothing to show while the answer is being signed.
      wake: this.#service !== 'front' && to !== 'signing',
      ...(to === 'delivered' && ENDING),
    });
    const hasMoved = claim?.applied === false && claim.session.state !== state;
    return hasMoved ? this.transition(claim.session, on, change) : claim;
  }

  /** Changes fields, and leaves the state as it is. Undefined if the session has ended. */
  claim(login: string, change: LoginChange): Promise<Claim | undefined> {
    return this.#change(login, change, change.set?.logged ? ENDING : {});
  }

  listen(login: string): Listener {
    return this.#store.listen(recordId(login));
  }

  async #change(login: string, { set = {}, ...rest }: LoginChange, more: RecordUpdate): Promise<Claim | undefined> {
    const update = { ...rest, ...more, set: { ...this.#seal(login, set), ...more.set }, brief: true };
    const result = await this.#store.change(recordId(login), update);
    if (result?.applied) return { applied: true };
    const session = result && this.#open(login, result.fields);
    return session && { applied: false, session };
  }

  /** Opens each field when it is first asked for. */
  #open(login: string, fields: Fields): LoginSession | undefined {
    const opened = new Map<string, unknown>();
    const reader: FieldReader = {
      has: (name) => fields[name] !== undefined,
      get: <N extends Name>(name: N): LoginFields[N] | undefined => {
        if (!opened.has(name))
          opened.set(name, this.#sealerFor(name).openText(`session ${login} ${name}`, fields[name]));
        return opened.get(name) as LoginFields[N] | undefined;
      },
    };
    const session = toSession(login, fields.state, reader);
    if (session === undefined) this.#options.onUnreadable?.(login);
    return session;
  }

  #seal(login: string, fields: Partial<LoginFields>): Fields {
    const sealed: Record<string, string> = {};
    for (const [name, value] of Object.entries(fields)) {
      sealed[name] = value === true ? FLAG : this.#sealerFor(name).sealText(`session ${login} ${name}`, value);
    }
    return sealed;
  }

  #sealerFor(name: string): Sealer {
    const sealer = name.startsWith('private ') ? this.#options.private : this.#options.shared;
    if (sealer === undefined) throw new TypeError(`This service holds no key for the field "${name}".`);
    return sealer;
  }
}
