import type { LogRecord, ReportTrouble } from './port.ts';
import { backOffMs, isWorthReporting, Signal } from './waiting.ts';

export interface DispatchLimits {
  /** Handlers that run at once. */
  readonly running: number;
  /** Unfinished records at which the dispatcher asks for no more. */
  readonly backlog: number;
}

/** The unfinished records of one key. Only the first can be running. */
interface KeyQueue {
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
  readonly #queues = new Map<string, KeyQueue>();
  readonly #ready = new Set<KeyQueue>();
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

      const queue = this.#queues.get(record.key) ?? { records: [], failures: 0, running: false };
      if (queue.records.push(record) === 1) {
        this.#queues.set(record.key, queue);
        this.#ready.add(queue);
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
    for (const [key, queue] of this.#queues) {
      clearTimeout(queue.retry);
      queue.records.length = queue.running ? 1 : 0;
      if (!queue.running) this.#queues.delete(key);
    }
    this.#backlog = this.#running;
    this.#changed.notify();
  }

  /** Starts no more handlers, and waits for those that run. */
  async stop(): Promise<void> {
    this.#stopped = true;
    for (const queue of this.#queues.values()) clearTimeout(queue.retry);
    this.#changed.notify();
    while (this.#running > 0) await this.#changed.wait();
  }

  #startHandlers(): void {
    for (const queue of this.#ready) {
      if (this.#stopped || this.#running >= this.#limits.running) return;
      this.#ready.delete(queue);
      const [record] = queue.records;
      if (record) void this.#run(queue, record);
    }
  }

  async #run(queue: KeyQueue, record: LogRecord): Promise<void> {
    this.#running++;
    queue.running = true;
    const failure = await this.#attempt(record);
    queue.running = false;
    this.#running--;

    // After a reset the record may belong to another member, so it is not tried again here.
    const stillOurs = this.#partitions.get(record.partition)?.unfinished.has(record) === true;
    if (failure && stillOurs) this.#retryLater(queue, record, failure.error);
    else this.#finish(queue, record);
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

  #finish(queue: KeyQueue, record: LogRecord): void {
    this.#partitions.get(record.partition)?.unfinished.delete(record);
    this.#backlog--;
    queue.failures = 0;
    queue.records.shift();
    if (queue.records.length > 0) this.#ready.add(queue);
    else this.#queues.delete(record.key);
  }

  #retryLater(queue: KeyQueue, record: LogRecord, error: unknown): void {
    queue.failures++;
    if (isWorthReporting(queue.failures)) {
      const place = `${record.topic}, partition ${record.partition}, offset ${record.offset}`;
      this.#report(`Attempt ${queue.failures} at a record failed (${place}). It will be tried again.`, error);
    }
    if (this.#stopped) return;
    queue.retry = setTimeout(() => {
      this.#ready.add(queue);
      this.#startHandlers();
    }, backOffMs(queue.failures));
  }
}
