import type { Sealer } from '@stile/keys';
import type { AuthnRequest } from '@stile/saml';
import type { SessionStore } from '@stile/sessions';

/** Here a request stands for the first factor, so it counts only in the browser that brought it first. */
export class SeenRequests {
  readonly #store: SessionStore;
  readonly #sealer: Sealer;
  readonly #lifetimeMs: number;

  /** `lifetimeMs` is the longest that a request can still be fresh. */
  constructor(store: SessionStore, sealer: Sealer, lifetimeMs: number) {
    this.#store = store;
    this.#sealer = sealer;
    this.#lifetimeMs = lifetimeMs;
  }

  /** The browser that brought it first, which is `browser` if none did before. */
  async firstBringer(
    { issuer, id, issueInstant, subject }: AuthnRequest,
    browser: string,
  ): Promise<string | undefined> {
    const key = `request ${this.#sealer.hash('request', JSON.stringify([issuer, id, issueInstant, subject?.value]))}`;
    return (await this.#store.swap(key, undefined, browser, this.#lifetimeMs)) ? browser : this.#store.get(key);
  }
}
