export interface Paging {
  readonly limit: number;
  /** The `next` of the page before. */
  readonly after?: string | undefined;
}

export interface Paged<Item> {
  readonly items: readonly Item[];
  /** On all pages together. */
  readonly total: number;
  readonly next: string | null;
}

/** A page in the order of `sortKey`, without sorting the rest. A key marks a place, so changes make no page skip or repeat. */
export function paginate<Item>(
  all: readonly Item[],
  sortKey: (item: Item) => string,
  { limit, after = '' }: Paging,
): Paged<Item> {
  let kept: { readonly key: string; readonly item: Item }[] = [];
  let bound: string | undefined;
  const trim = (): void => {
    kept = kept.sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key)).slice(0, limit + 1);
    bound = kept[limit]?.key;
  };
  for (const item of all) {
    const key = sortKey(item);
    if ((after !== '' && key <= after) || (bound !== undefined && key >= bound)) continue;
    if (kept.push({ key, item }) > 4 * limit) trim();
  }
  trim();
  const next = kept.length > limit ? (kept[limit - 1]?.key ?? null) : null;
  return { items: kept.slice(0, limit).map(({ item }) => item), total: all.length, next };
}

export function mapPage<From, To>(page: Paged<From>, map: (item: From) => To): Paged<To> {
  return { ...page, items: page.items.map(map) };
}
