interface Entry<Value> {
  value: Value;
  readonly expiresAt: number;
}

/** More than one, so that the sweep outruns the writes. */
const SWEPT_PER_WRITE = 4;

/** A map whose entries expire. Each write also looks at a few other entries, so it needs no timer. */
export class ExpiringMap<Value> {
  readonly #entries = new Map<string, Entry<Value>>();
  #sweep = this.#entries.entries();

  /** Expired entries count until they are swept. */
  get size(): number {
    return this.#entries.size;
  }

  get(key: string): Value | undefined {
    const entry = this.#entries.get(key);
    return entry && entry.expiresAt > Date.now() ? entry.value : undefined;
  }

  set(key: string, value: Value, ttlMs: number): void {
    const now = Date.now();
    this.#entries.set(key, { value, expiresAt: now + ttlMs });
    for (let step = 0; step < SWEPT_PER_WRITE; step++) {
      const next = this.#sweep.next();
      if (next.done) this.#sweep = this.#entries.entries();
      else if (next.value[1].expiresAt <= now) this.#entries.delete(next.value[0]);
    }
  }

  delete(key: string): void {
    this.#entries.delete(key);
  }

  /** Gives an entry another value, and keeps its expiry. */
  replace(key: string, value: Value): void {
    const entry = this.#entries.get(key);
    if (entry) entry.value = value;
  }
}
