import { closedError } from '../errors.ts';
import { LogAccessDenied, LogError, type ReportTrouble, type Topic } from '../port.ts';
import { explain, isDenial } from './failures.ts';
import type { KafkaJs } from './kafkajs.ts';
import { type Credentials, Link } from './link.ts';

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
  readonly #links = new Set<Link>();
  readonly #names: Partial<Record<Topic, string>> = {};
  #seeds: readonly string[];
  #closed = false;

  constructor(kafkajs: KafkaJs, options: KafkaOptions, report: ReportTrouble) {
    this.kafkajs = kafkajs;
    this.options = options;
    this.report = report;
    this.#seeds = options.brokers;
  }

  nameOf(topic: Topic): string {
    this.#names[topic] ??= this.options.prefix + topic;
    return this.#names[topic];
  }

  openLink(): Link {
    if (this.#closed) throw closedError();
    for (const link of this.#links) if (link.isCut) this.#links.delete(link);
    const link = new Link(this.kafkajs, this.#seeds, this.options.clientId, this.#credentials());
    this.#links.add(link);
    return link;
  }

  /** Later links try this seed broker last. */
  avoid(seed: string | undefined): void {
    this.#seeds = this.#seeds.toSorted((one, other) => Number(one === seed) - Number(other === seed));
  }

  failure(action: string, reason: string, cause?: unknown): LogError {
    const Failure = isDenial(cause) ? LogAccessDenied : LogError;
    return new Failure(`Cannot ${action} on Kafka at ${this.options.brokers.join(', ')}: ${reason}`, { cause });
  }

  /** For an error of kafkajs or of a socket. */
  failureFrom(action: string, error: unknown): LogError {
    return this.failure(action, explain(error, this.#credentials()), error);
  }

  close(): void {
    this.#closed = true;
    for (const link of this.#links) link.cut(closedError());
  }

  #credentials(): Credentials {
    return this.options.credentials?.() ?? {};
  }
}
