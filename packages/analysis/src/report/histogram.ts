const STEP = 1.02;

export interface Quantiles {
  readonly count: number;
  readonly p50: number;
  readonly p95: number;
  readonly p99: number;
}

/** Quantiles of any number of durations, to within 1%. */
export class Histogram {
  readonly #counts: number[] = [];
  #count = 0;

  add(ms: number): void {
    const index = ms < 1 ? 0 : 1 + Math.round(Math.log(ms) / Math.log(STEP));
    this.#counts[index] = (this.#counts[index] ?? 0) + 1;
    this.#count++;
  }

  get quantiles(): Quantiles {
    return { count: this.#count, p50: this.#at(0.5), p95: this.#at(0.95), p99: this.#at(0.99) };
  }

  #at(share: number): number {
    let seen = 0;
    const index = this.#counts.findIndex((count = 0) => {
      seen += count;
      return seen >= share * this.#count;
    });
    return index <= 0 ? 0 : Math.round(STEP ** (index - 1));
  }
}
