import { errorMessage } from './errors.ts';
import { LogError, type LogRecord, type Position, type ReportTrouble, type Topic } from './port.ts';
import { backOffMs, isWorthReporting, pause } from './waiting.ts';

export type BatchHandler = (batch: readonly LogRecord[]) => void | Promise<void>;

interface Waiter {
  readonly ends: readonly Position[];
  readonly since: number;
  readonly resolve: () => void;
  readonly reject: (error: LogError) => void;
}

const STALL_MS = 10_000;

/** Gives a follower's batches to its handler one at a time, and resolves the calls that wait for a position. */
export class BatchQueue {
  readonly #handle: BatchHandler;
  readonly #report: ReportTrouble;
  readonly #explainStall: (() => LogError | undefined) | undefined;
  readonly #stopping = new AbortController();
  readonly #reached = new Map<Topic, number[]>();
  readonly #waiters = new Set<Waiter>();
  readonly #watchdog = setInterval(() => this.#rejectStalled(), 1000).unref();
  #queue: Promise<unknown> = Promise.resolve();
  #movedAt = 0;
  #trouble: unknown;

  /** `explainStall` may know why nothing arrives although nothing fails. */
  constructor(handle: BatchHandler, report: ReportTrouble, explainStall?: () => LogError | undefined) {
    this.#explainStall = explainStall;
    this.#handle = handle;
    this.#report = report;
  }

  get stopping(): AbortSignal {
    return this.#stopping.signal;
  }

  /** Gives the batch to the handler until it is taken. False if the follower was stopped first. */
  deliver(batch: readonly LogRecord[]): Promise<boolean> {
    const taken = this.#queue.then(() => this.#retryUntilHandled(batch));
    this.#queue = taken;
    return taken;
  }

  /** Notes that the handler has finished with everything before these positions. */
  advanceTo(positions: readonly Position[]): void {
    for (const { topic, partition, offset } of positions) {
      const offsets = this.#reached.get(topic) ?? [];
      offsets[partition] = offset;
      this.#reached.set(topic, offsets);
    }
    for (const waiter of this.#waiters) {
      if (!this.#hasReached(waiter.ends)) continue;
      this.#waiters.delete(waiter);
      waiter.resolve();
    }
  }

  positions(): Position[] {
    return [...this.#reached].flatMap(([topic, offsets]) =>
      offsets.flatMap((offset, partition) => ({ topic, partition, offset })),
    );
  }

  async whenReached(ends: readonly Position[]): Promise<void> {
    if (this.stopping.aborted) throw stoppedError();
    if (this.#hasReached(ends)) return;
    await new Promise<void>((resolve, reject) => {
      this.#waiters.add({ ends, since: performance.now(), resolve, reject });
    });
  }

  /** Reports a failure to read, and waits before the next try. */
  async backOff(message: string, error: unknown, failures: number): Promise<void> {
    if (this.stopping.aborted) return;
    this.#trouble = error;
    if (isWorthReporting(failures)) this.#report(message, error);
    await pause(backOffMs(failures), this.stopping);
  }

  rejectWaiters(error: LogError): void {
    for (const waiter of this.#waiters) waiter.reject(error);
    this.#waiters.clear();
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    clearInterval(this.#watchdog);
    this.rejectWaiters(stoppedError());
    await this.#queue;
  }

  async #retryUntilHandled(batch: readonly LogRecord[]): Promise<boolean> {
    for (let failures = 1; !this.stopping.aborted; failures++) {
      try {
        await this.#handle(batch);
        this.#trouble = undefined;
        this.#movedAt = performance.now();
        return true;
      } catch (error) {
        await this.backOff(
          `A batch of ${batch[0]?.topic} could not be handled. It will be given again.`,
          error,
          failures,
        );
      }
    }
    return false;
  }

  #hasReached(ends: readonly Position[]): boolean {
    return ends.every((end) => !this.#isBehind(end));
  }

  #isBehind({ topic, partition, offset }: Position): boolean {
    return (this.#reached.get(topic)?.[partition] ?? 0) < offset;
  }

  #rejectStalled(): void {
    for (const waiter of this.#waiters) {
      if (performance.now() - Math.max(waiter.since, this.#movedAt) < STALL_MS) continue;
      const topic = waiter.ends.find((end) => this.#isBehind(end))?.topic;
      this.#waiters.delete(waiter);
      const cause = this.#explainStall?.() ?? this.#trouble;
      const stall = `The follower of ${topic} has stood still for ${STALL_MS / 1000} s.`;
      const code = cause instanceof LogError ? cause.code : undefined;
      waiter.reject(new LogError(cause === undefined ? stall : `${stall} ${errorMessage(cause)}`, { cause, code }));
    }
  }
}

/** The topics that a call to catchUp means. */
export function topicsToCatchUp(followed: readonly Topic[], asked: readonly Topic[] = followed): readonly Topic[] {
  const stranger = asked.find((topic) => !followed.includes(topic));
  if (stranger) throw new LogError(`This follower does not follow ${stranger}, so it cannot catch up with it.`);
  return asked;
}

function stoppedError(): LogError {
  return new LogError('The follower is stopped.');
}
