import { createHash } from 'node:crypto';

/** Numbers at or beside a limit of some reader, where the work is greatest or the refusal begins. */
const EDGES = [8, 9, 50, 60, 64, 65, 120, 128, 129, 250, 256, 257, 1000, 1025, 2000, 16_384, 32_000];

/** The same name always gives the same choices, so that one case can be made again without those before it. */
export class Random {
  readonly #name: string;
  #draws = 0;

  constructor(name: string) {
    this.#name = name;
  }

  /** From 0, and below `bound`. */
  below(bound: number): number {
    const digest = createHash('sha256')
      .update(`${this.#name}/${this.#draws++}`)
      .digest();
    return Math.floor((digest.readUInt32BE() / 2 ** 32) * bound);
  }

  oneIn(odds: number): boolean {
    return this.below(odds) === 0;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)] as T;
  }

  /** From 1 to `most`: often near the top or at an edge, and otherwise of any order of magnitude. */
  count(most: number): number {
    const kind = this.below(3);
    const anyMagnitude = most ** (this.below(1000) / 1000);
    const count = kind === 0 ? most - this.below(most / 2) : kind === 1 ? this.pick(EDGES) : anyMagnitude;
    return Math.max(1, Math.floor(Math.min(count, most)));
  }
}
