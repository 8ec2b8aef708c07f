import { hash } from 'node:crypto';
import { DAY_MS, type LogRecord, type PartitionRange, type Position, TOMBSTONE_RETENTION_MS } from '@stile/log';
import { UnusableSnapshot } from './root.ts';

export const VIEW_TOPICS = ['assurance', 'personal', 'usage'] as const;
export type ViewTopic = (typeof VIEW_TOPICS)[number];

/** The day allows for clocks that differ. */
export const MAX_AGE_MS = TOMBSTONE_RETENTION_MS - DAY_MS;
const CLOCK_SKEW_MS = 3_600_000;
const COMPACTED = 'records of personal that it has not read were compacted, and one may have been an erasure';

export interface ProgressState {
  /** The next offset, by partition. */
  readonly offsets: Readonly<Record<ViewTopic, readonly (number | null)[]>>;
  /** Where each partition of `assurance` began. */
  readonly starts: readonly number[];
  /** A digest of the last record that was read from each partition of `assurance`. */
  readonly lastRecords: readonly ({ readonly offset: number; readonly digest: string } | null)[];
  /** The view holds every erasure from before this time. */
  readonly completeAt: number;
}

function digestRecord({ key, value }: LogRecord): string {
  return hash('sha256', `${key} ${value?.toString('base64')}`, 'base64');
}

/** Throws unless a view that got this far can go on in a log that has these partitions now. */
export function checkResumable(state: ProgressState, ranges: readonly PartitionRange[], now: number): void {
  for (const topic of VIEW_TOPICS) {
    state.offsets[topic].forEach((offset, partition) => {
      const end = ranges.find((range) => range.topic === topic && range.partition === partition)?.end ?? 0;
      if ((offset ?? 0) > end) throw new UnusableSnapshot(`it is ahead of the end of ${topic}/${partition}`);
    });
  }
  for (const { topic, partition, start } of ranges) {
    if (topic === 'assurance' && start !== (state.starts[partition] ?? start)) {
      throw new UnusableSnapshot(`assurance/${partition} no longer starts where it did`);
    }
  }
  if (state.completeAt > now + CLOCK_SKEW_MS) throw new UnusableSnapshot('it is dated in the future');
  if (state.completeAt < now - MAX_AGE_MS) throw new UnusableSnapshot('it is too old to learn of every erasure');
}

/**
 * How far a view has read. After a resume it also checks what only the records can show, with no help from a clock: that
 * the log still holds the last record that was read, and that no unread record of `personal` has been compacted away.
 */
export class Progress {
  completeAt: number;
  readonly #ranges: readonly PartitionRange[];
  readonly #offsets: Record<ViewTopic, (number | null)[]>;
  readonly #starts: number[] = [];
  readonly #savedRecords: ProgressState['lastRecords'];
  readonly #lastRecords: (LogRecord | undefined)[] = [];
  /** By partition of `personal`: up to here, the offsets after the snapshot must all be there. */
  readonly #gaplessUntil: number[] = [];

  constructor(ranges: readonly PartitionRange[], resumed: ProgressState | undefined, now: number) {
    const { assurance = [], personal = [], usage = [] } = resumed?.offsets ?? {};
    this.#ranges = ranges;
    this.#offsets = { assurance: [...assurance], personal: [...personal], usage: [...usage] };
    this.#savedRecords = resumed?.lastRecords ?? [];
    this.completeAt = resumed?.completeAt ?? now;
    for (const { topic, partition, origin, start, end } of ranges) {
      if (topic === 'assurance') this.#starts[partition] = start;
      if (topic !== 'personal' || resumed === undefined) continue;
      this.#offsets.personal[partition] = Math.max(origin, personal[partition] ?? 0);
      this.#gaplessUntil[partition] = end;
    }
  }

  /** Where the follower starts. */
  resumeFrom(): Position[] {
    return this.#ranges.flatMap(({ topic, partition, start }) => {
      const reread = topic === 'assurance' ? this.#savedRecords[partition]?.offset : undefined;
      const offset = reread ?? this.#offsets[topic as ViewTopic][partition] ?? 0;
      return offset > start ? [{ topic, partition, offset }] : [];
    });
  }

  /** False for a record that the view holds already. */
  advance(record: LogRecord): boolean {
    const { topic, partition, offset } = record;
    const offsets = this.#offsets[topic as ViewTopic];
    const next = offsets[partition] ?? 0;
    if (offset < next) {
      const saved = topic === 'assurance' ? this.#savedRecords[partition] : undefined;
      if (saved?.offset === offset && saved.digest !== digestRecord(record)) {
        throw new UnusableSnapshot(`assurance/${partition}/${offset} is no longer the record that it read`);
      }
      return false;
    }
    if (topic === 'assurance') this.#lastRecords[partition] = record;
    else if (topic === 'personal' && offset > next && next < (this.#gaplessUntil[partition] ?? 0)) {
      throw new UnusableSnapshot(COMPACTED);
    }
    offsets[partition] = offset + 1;
    return true;
  }

  /** With the positions of a follower that has caught up. They lie past offsets whose records are gone. */
  reached(positions: readonly Position[]): void {
    if (this.#gaplessUntil.some((end, partition) => (this.#offsets.personal[partition] ?? 0) < end)) {
      throw new UnusableSnapshot(COMPACTED);
    }
    for (const { topic, partition, offset } of positions) {
      const offsets = this.#offsets[topic as ViewTopic];
      offsets[partition] = Math.max(offsets[partition] ?? 0, offset);
    }
  }

  toJSON(): ProgressState {
    const lastRecords = Array.from(this.#offsets.assurance, (_, partition) => {
      const record = this.#lastRecords[partition];
      return record ? { offset: record.offset, digest: digestRecord(record) } : (this.#savedRecords[partition] ?? null);
    });
    return { offsets: this.#offsets, starts: this.#starts, lastRecords, completeAt: this.completeAt };
  }
}
