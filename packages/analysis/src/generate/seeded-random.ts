/** A seeded generator, so that a history is reproducible. Never use it for secrets. */
export class SeededRandom {
  readonly #id = Buffer.alloc(16);
  #state: number;

  constructor(seed: number) {
    this.#state = seed;
  }

  /** From 0 up to 1. */
  next(): number {
    return this.#word() / 2 ** 32;
  }

  chance(share: number): boolean {
    return this.next() < share;
  }

  /** A duration with a long tail, of which `median` is the median. */
  around(median: number): number {
    const spread = this.next() + this.next() + this.next() - 1.5;
    return Math.ceil(median * Math.exp(1.3 * spread));
  }

  /** One of the choices, each as likely as its share. */
  pick<Choice extends { readonly share: number }>(choices: readonly Choice[]): Choice {
    let left = this.next() * choices.reduce((sum, { share }) => sum + share, 0);
    for (const choice of choices) {
      left -= choice.share;
      if (left < 0) return choice;
    }
    throw new RangeError('There is nothing to pick.');
  }

  id(): string {
    for (let at = 0; at < this.#id.length; at += 4) this.#id.writeUInt32BE(this.#word(), at);
    return this.#id.toString('hex');
  }

  /** A counter through MurmurHash3's finaliser, so the period is 2³². */
  #word(): number {
    this.#state = (this.#state + 0x9e3779b9) | 0;
    const once = Math.imul(this.#state ^ (this.#state >>> 16), 0x85ebca6b);
    const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
    return (twice ^ (twice >>> 16)) >>> 0;
  }
}
