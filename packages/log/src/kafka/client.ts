import { closedError } from '../errors.ts';
import { LogAccessDenied, LogError, type ReportTrouble, type Topic } from '../port.ts';
import { Connection } from './connection.ts';
import type { Credentials } from './credentials.ts';
import { explain, findRootCause, isDenial } from './failures.ts';
import type { KafkaJs, Notice } from './internals/kafkajs.ts';

const REPORTED_THROTTLE_MS = 1000;
const THROTTLE_REPORT_INTERVAL_MS = 30_000;

export interface KafkaOptions {
  /** Each as HOST:PORT. */
  readonly brokers: readonly string[];
  /** Starts the name of each topic and consumer group. */
  readonly prefix: string;
  /** For new topics. */
  readonly partitions: number;
  /** For new topics. By default 3, or the number of brokers if that is less. */
  readonly replicationFactor?: number;
  readonly clientId: string;
  /** Asked for each new connection. */
  readonly credentials?: () => Credentials;
}

/** What the parts of one Kafka log share. */
export class Client {
  readonly kafkajs: KafkaJs;
  readonly options: KafkaOptions;
  readonly report: ReportTrouble;
  readonly pinnedPartitions: Partial<Record<Topic, number>> = {};
  readonly #connections = new Set<Connection>();
  readonly #names: Partial<Record<Topic, string>> = {};
  #seeds: readonly string[];
  #throttleReportedAt = Number.NEGATIVE_INFINITY;
  #closed = false;

  constructor(kafkajs: KafkaJs, options: KafkaOptions, report: ReportTrouble) {
    this.kafkajs = kafkajs;
    this.options = options;
    this.report = report;
    this.#seeds = options.brokers;
  }

  topicName(topic: Topic): string {
    this.#names[topic] ??= this.options.prefix + topic;
    return this.#names[topic];
  }

  openConnection(onNotice?: (notice: Notice) => void): Connection {
    if (this.#closed) throw closedError();
    for (const connection of this.#connections) if (connection.isDestroyed) this.#connections.delete(connection);
    const connection = new Connection(this.kafkajs, {
      ...this.#credentials(),
      brokers: this.#seeds,
      clientId: this.options.clientId,
      onNotice: (notice) => (notice.kind === 'throttled' ? this.#reportThrottle(notice.ms) : onNotice?.(notice)),
      onUnreachable: (seed) => {
        // Later connections try this seed broker last.
        this.#seeds = this.#seeds.toSorted((one, other) => Number(one === seed) - Number(other === seed));
      },
    });
    this.#connections.add(connection);
    return connection;
  }

  failure(action: string, reason: string, options?: { readonly cause?: unknown; readonly code?: string }): LogError {
    const Failure = isDenial(options?.cause) ? LogAccessDenied : LogError;
    return new Failure(`Cannot ${action} on Kafka at ${this.options.brokers.join(', ')}: ${reason}`, options);
  }

  /** Explains an error of kafkajs or of a socket, and leaves a LogError as it is. */
  failureFrom(action: string, cause: unknown): LogError {
    if (cause instanceof LogError) return cause;
    const root = findRootCause(cause);
    return root instanceof LogError ? root : this.failure(action, explain(cause, this.#credentials()), { cause });
  }

  throttleFailure(action: string, ms: number): LogError {
    return this.failure(action, `a quota ${this.#describeThrottle(ms)}`, { code: 'log-throttled' });
  }

  close(): void {
    this.#closed = true;
    for (const connection of this.#connections) connection.destroy(closedError());
  }

  #reportThrottle(ms: number): void {
    if (ms < REPORTED_THROTTLE_MS || performance.now() - this.#throttleReportedAt < THROTTLE_REPORT_INTERVAL_MS) return;
    this.#throttleReportedAt = performance.now();
    this.report(`A quota on Kafka ${this.#describeThrottle(ms)}`);
  }

  #describeThrottle(ms: number): string {
    const seconds = Math.max(1, Math.ceil(ms / 1000));
    return `throttles the client ${this.options.clientId} for ${seconds} s. Raise the quota of this client or its user.`;
  }

  #credentials(): Credentials {
    return this.options.credentials?.() ?? {};
  }
}
