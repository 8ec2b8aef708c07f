import type { Enrolment } from '@stile/factors';
import type { Sealer } from '@stile/runtime';
import type { AssuranceView } from './assurance-view.ts';

/** The item that says who a subject is. Every other item is named by a token's id. */
export const IDENTITY = 'identity';

export interface Identity {
  /** As the upstream IdP gives it. */
  readonly name: string;
}

/** Opens and seals what the personal topic holds. `sealer` holds personal.key. */
export class PersonalData {
  readonly #view: AssuranceView;
  readonly #sealer: Sealer;

  constructor(view: AssuranceView, sealer: Sealer) {
    this.#view = view;
    this.#sealer = sealer;
  }

  identity(subject: string): Identity | undefined {
    return this.#open(subject, IDENTITY);
  }

  /** Undefined if it was erased, or sealed with another key. */
  token(subject: string, tokenId: string): Enrolment | undefined {
    return this.#open(subject, tokenId);
  }

  has(subject: string, item: string): boolean {
    return this.#view.sealed(subject, item) !== undefined;
  }

  seal(subject: string, item: string, value: Identity | Enrolment): Buffer {
    return this.#sealer.seal(`personal ${subject}:${item}`, value);
  }

  #open<Value>(subject: string, item: string): Value | undefined {
    const sealed = this.#view.sealed(subject, item);
    return sealed && this.#sealer.open(`personal ${subject}:${item}`, sealed);
  }
}
