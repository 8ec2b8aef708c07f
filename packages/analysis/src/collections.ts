/** Keeps the first `limit` of any number of items, in bounded memory. */
export class TopN<Item> {
  readonly #limit: number;
  readonly #order: (one: Item, other: Item) => number;
  readonly #items: Item[] = [];

  constructor(limit: number, order: (one: Item, other: Item) => number) {
    this.#limit = limit;
    this.#order = order;
  }

  add(item: Item): void {
    if (this.#items.push(item) > 2 * this.#limit) this.#trim();
  }

  get items(): readonly Item[] {
    this.#trim();
    return this.#items;
  }

  #trim(): void {
    this.#items.sort(this.#order).splice(this.#limit);
  }
}

/** Returns the value under a key, and creates it first if there is none. */
export function getOrCreate<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) {
    value = make();
    map.set(key, value);
  }
  return value;
}

export function zeroCounts<Name extends string>(names: readonly Name[]): Record<Name, number> {
  return Object.fromEntries(names.map((name) => [name, 0])) as Record<Name, number>;
}

/** Compares by code unit, so that the order does not depend on the locale. */
export function compareText(one: string | null, other: string | null): number {
  return Number((one ?? '') > (other ?? '')) - Number((one ?? '') < (other ?? ''));
}
