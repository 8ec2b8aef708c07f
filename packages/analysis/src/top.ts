/** Keeps the first `most` of any number of items, in bounded memory. */
export class Top<Item> {
  readonly #most: number;
  readonly #order: (one: Item, other: Item) => number;
  readonly #items: Item[] = [];

  constructor(most: number, order: (one: Item, other: Item) => number) {
    this.#most = most;
    this.#order = order;
  }

  add(item: Item): void {
    if (this.#items.push(item) > 2 * this.#most) this.#trim();
  }

  get items(): readonly Item[] {
    this.#trim();
    return this.#items;
  }

  #trim(): void {
    this.#items.sort(this.#order).splice(this.#most);
  }
}

/** The value under a key, which is made if there is none. */
export function slot<Key, Value>(map: Map<Key, Value>, key: Key, make: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) {
    value = make();
    map.set(key, value);
  }
  return value;
}

export function zeroes<Name extends string>(names: readonly Name[]): Record<Name, number> {
  return Object.fromEntries(names.map((name) => [name, 0])) as Record<Name, number>;
}

/** An order that is the same on every machine. */
export function byText(one: string | null, other: string | null): number {
  return Number((one ?? '') > (other ?? '')) - Number((one ?? '') < (other ?? ''));
}
