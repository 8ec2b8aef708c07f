import type { Position } from './port.ts';

/** How many offsets lie between a reader's positions and the ends of those same partitions. */
export function distance(positions: readonly Position[], ends: readonly Position[]): number {
  return positions.reduce((sum, { topic, partition, offset }) => {
    const end = ends.find((each) => each.topic === topic && each.partition === partition);
    return sum + Math.max(0, (end?.offset ?? 0) - offset);
  }, 0);
}
