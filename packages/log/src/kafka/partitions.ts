import type { Position } from '../port.ts';

export type Place = Pick<Position, 'topic' | 'partition'>;

export function samePartition(one: Place, other: Place): boolean {
  return one.topic === other.topic && one.partition === other.partition;
}

export function offsetAt(positions: readonly Position[], place: Place): number | undefined {
  return positions.find((position) => samePartition(position, place))?.offset;
}

export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}
