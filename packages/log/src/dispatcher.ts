import type { LogRecord, ReportTrouble } from './port.ts';
import { backOffMs, isWorthReporting, Signal } from './waiting.ts';

export interface DispatchLimits {
  /** Handlers that run at once. */
  readonly running: number;
  /** Unfinished records at which the dispatcher asks for no more. */
  readonly backlog: number;
}

/** The unfinished records of one key. Only the first can be running. */
interface Lane {
  readonly records: LogRecord[];
  failures: number;
  running: boolean;
  retry?: NodeJS.Timeout;
}

interface Partition {
  /** In the order of arrival, so the first is the low watermark. */
  readonly unfinished: Set<LogRecord>;
  next: number;
}

/** Hands records to a handler: in order within a key, side by side across keys, and again after a failure. */
export class Dispatcher {
  readonly #handle: (record: LogRecord) => Promise<void>;
  readonly #report: ReportTrouble;
  readonly #limits: DispatchLimits;
  readonly #lanes = new Map<string, Lane>();
  readonly #ready = new Set<Lane>();
  readonly #partitions = new Map<number, Partition>();
  readonly #changed = new Signal();
  #running = 0;
  #backlog = 0;
  #stopped = false;

  constructor(
    handle: (record: LogRecord) => Promise<void>,
    report: ReportTrouble,
    limits: DispatchLimits = { running: 128, backlog: 4096 },
  ) {
    this.#handle = handle;
    this.#report = report;
    this.#limits = limits;
  }

  /** The records that were added and are not finished. */
  get backlog(): number {
    return this.#backlog;
  }

  get isFull(): boolean {
    return !this.#stopped && this.#backlog >= this.#limits.backlog;
  }

  async whenRoom(): Promise<void> {
    while (this.isFull) await this.#changed.wait();
  }

  add(records: readonly LogRecord[]): void {
    if (this.#stopped) return;
    for (const record of records) {
      const partition = this.#partitions.get(record.partition) ?? { unfinished: new Set(), next: 0 };
      this.#partitions.set(record.partition, partition);
      partition.unfinished.add(record);
      partition.next = record.offset + 1;

      const lane = this.#lanes.get(record.key) ?? { records: [], failures: 0, running: false };
      if (lane.records.push(record) === 1) {
        this.#lanes.set(record.key, lane);
        this.#ready.add(lane);
      }
    }
    this.#backlog += records.length;
    this.#startHandlers();
  }

  /** For each partition, the offset below which every record is finished: what is safe to commit. */
  watermarks(): Map<number, number> {
    const marks = new Map<number, number>();
    for (const [id, { unfinished, next }] of this.#partitions) {
      marks.set(id, unfinished.values().next().value?.offset ?? next);
    }
    return marks;
  }

  /** Forgets the watermarks and all records but the running ones, for a source that starts again from its commits. */
  reset(): void {
    this.#partitions.clear();
    this.#ready.clear();
    for (const [key, lane] of this.#lanes) {
      clearTimeout(lane.retry);
      lane.records.length = lane.running ? 1 : 0;
      if (!lane.running) this.#lanes.delete(key);
    }
    this.#backlog = this.#running;
    this.#changed.notify();
  }

  /** Starts no more handlers, and waits for those that run. */
  async stop(): Promise<void> {
    this.#stopped = true;
    for (const lane of this.#lanes.values()) clearTimeout(lane.retry);
    this.#changed.notify();
    while (this.#running > 0) await this.#changed.wait();
  }

  #startHandlers(): void {
    for (const lane of this.#ready) {
      if (this.#stopped || this.#running >= this.#limits.running) return;
      this.#ready.delete(lane);
      const [record] = lane.records;
      if (record) void this.#run(lane, record);
    }
  }

  async #run(lane: Lane, record: LogRecord): Promise<void> {
    this.#running++;
    lane.running = true;
    const failure = await this.#attempt(record);
    lane.running = false;
    this.#running--;

    // After a reset the record may belong to another member, so it is not tried again here.
    const stillOurs = this.#partitions.get(record.partition)?.unfinished.has(record) === true;
    if (failure && stillOurs) this.#retryLater(lane, record, failure.error);
    else this.#finish(lane, record);
    this.#startHandlers();
    this.#changed.notify();
  }

  async #attempt(record: LogRecord): Promise<{ error: unknown } | undefined> {
    try {
      await this.#handle(record);
      return undefined;
    } catch (error) {
      return { error };
    }
  }

  #finish(lane: Lane, record: LogRecord): void {
    this.#partitions.get(record.partition)?.unfinished.delete(record);
    this.#backlog--;
    lane.failures = 0;
    lane.records.shift();
    if (lane.records.length > 0) this.#ready.add(lane);
    else this.#lanes.delete(record.key);
  }

  #retryLater(lane: Lane, record: LogRecord, error: unknown): void {
    lane.failures++;
    if (isWorthReporting(lane.failures)) {
      const place = `${record.topic}, partition ${record.partition}, offset ${record.offset}`;
      this.#report(`Attempt ${lane.failures} at a record failed (${place}). It will be tried again.`, error);
    }
    if (this.#stopped) return;
    lane.retry = setTimeout(() => {
      this.#ready.add(lane);
      this.#startHandlers();
    }, backOffMs(lane.failures));
  }
}
