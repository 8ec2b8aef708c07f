import type { Sealer } from '@stile/keys';
import type { ReturnContext, SessionStore } from '@stile/sessions';

/** A working day: a tab left open in the morning still leads back to its SP. */
export const WAY_BACK_MS = 8 * 3_600_000;

const keyOf = (login: string): string => `${login}:way-back`;

/** Outlives a login's session, and holds nothing about its user, so that an expired login can still answer its SP. */
export class WaysBack {
  readonly #store: SessionStore;
  readonly #sealer: Sealer;
  readonly #sessionMs: number;

  constructor(store: SessionStore, sealer: Sealer, sessionMs: number) {
    this.#store = store;
    this.#sealer = sealer;
    this.#sessionMs = sessionMs;
  }

  keep(login: string, wayBack: ReturnContext): Promise<void> {
    const key = keyOf(login);
    return this.#store.create(key, { wayBack: this.#sealer.sealText(key, wayBack) }, WAY_BACK_MS);
  }

  async find(login: string): Promise<ReturnContext | 'closed' | undefined> {
    const key = keyOf(login);
    const fields = await this.#store.read(key);
    return fields?.closed === undefined ? this.#sealer.openText<ReturnContext>(key, fields?.wayBack) : 'closed';
  }

  /** True for the first caller only. */
  async take(login: string): Promise<boolean> {
    const changed = await this.#store.change(keyOf(login), { ifAbsent: ['closed'], set: { closed: '1' } });
    return changed?.applied ?? false;
  }

  /** Once the SP has its answer, it must not get another. */
  close(login: string): Promise<void> {
    return this.#store.create(keyOf(login), { closed: '1' }, this.#sessionMs, { dispensable: true });
  }
}
