import type { LogRecord, Topic } from '@stile/log';

/** The offsets of one partition from `from` up to, but not including, `to`. */
export interface OffsetRange {
  readonly topic: Topic;
  readonly partition: number;
  readonly from: number;
  readonly to: number;
}

export function rangeOfRecord({ topic, partition, offset }: LogRecord): OffsetRange {
  return { topic, partition, from: offset, to: offset + 1 };
}

/** As `assurance/3/1234`, or `assurance/3/0-1233`. */
export function formatRange({ topic, partition, from, to }: OffsetRange): string {
  return `${topic}/${partition}/${to - from === 1 ? from : `${from}-${to - 1}`}`;
}

/** The parts of `range` that none of `others` covers. */
export function subtract(range: OffsetRange, others: readonly OffsetRange[]): OffsetRange[] {
  let parts = [range];
  for (const { topic, partition, from, to } of others) {
    if (topic !== range.topic || partition !== range.partition) continue;
    parts = parts
      .flatMap((part) => [
        { ...part, to: Math.min(part.to, from) },
        { ...part, from: Math.max(part.from, to) },
      ])
      .filter((part) => part.from < part.to);
  }
  return parts;
}

export function isCovered(range: OffsetRange, others: readonly OffsetRange[]): boolean {
  return subtract(range, others).length === 0;
}

export type OffsetHolesState = { readonly next: number[]; readonly holes: OffsetRange[] };

/** Finds the offsets that a reader of one topic was never given. Only for a topic that keeps everything. */
export class OffsetHoles {
  readonly #topic: Topic;
  readonly #origin: number | undefined;
  readonly #next: number[];
  readonly holes: OffsetRange[];

  /** Without an origin, each partition is taken to begin where the reader does. */
  constructor(topic: Topic, origin: number | undefined, state?: OffsetHolesState) {
    this.#topic = topic;
    this.#origin = origin;
    this.#next = state?.next ?? [];
    this.holes = state?.holes ?? [];
  }

  /** Returns the hole before this record, if there is one. */
  read({ partition, offset }: LogRecord): OffsetRange | undefined {
    const hole = this.reached(partition, offset);
    this.#next[partition] = Math.max(this.#next[partition] ?? 0, offset + 1);
    return hole;
  }

  /** The log has given all that it holds before this offset. Returns the hole that this shows, if any. */
  reached(partition: number, offset: number): OffsetRange | undefined {
    const from = this.#next[partition] ?? this.#origin ?? offset;
    if (offset <= from) return undefined;
    this.#next[partition] = offset;
    const hole = { topic: this.#topic, partition, from, to: offset };
    this.holes.push(hole);
    return hole;
  }

  toJSON(): OffsetHolesState {
    return { next: this.#next, holes: this.holes };
  }
}
