import type { Kafka } from 'kafkajs';
import { closedError } from '../errors.ts';
import type { Topic } from '../port.ts';
import { backOffMs, pause } from '../waiting.ts';
import type { Client } from './client.ts';
import { type Connection, REQUEST_TIMEOUT_MS } from './connection.ts';
import { isFinal } from './failures.ts';
import { Reader } from './internals/reader.ts';

/**
 * Keeps a producer, an admin or a reader connected: when it is needed, and anew after a failure. Fails only with a
 * LogError, in whose message an `action` completes "Cannot …".
 */
export class Connector<Api extends { connect(): Promise<void>; prepare?(): Promise<void> }> {
  readonly client: Client;
  readonly #create: (kafka: Kafka) => Api;
  readonly #closing = new AbortController();
  #current: { readonly connection: Connection; readonly api: Api; readonly connected: Promise<void> } | undefined;

  constructor(client: Client, create: (kafka: Kafka) => Api) {
    this.client = client;
    this.#create = create;
  }

  /** For how much longer a quota holds requests back. Negative once that is over. */
  get throttledMs(): number {
    return (this.#current?.connection.throttledUntil ?? Number.NEGATIVE_INFINITY) - performance.now();
  }

  async once<Result>(action: string, work: (api: Api) => Promise<Result>, limitMs?: number): Promise<Result> {
    if (this.#closing.signal.aborted) throw closedError();
    if (!this.#current || this.#current.connection.isDestroyed) {
      const connection = this.client.openConnection();
      const api = this.#create(connection.kafka);
      // Once for all callers: kafkajs calls itself connected before it knows what the broker speaks.
      this.#current = { connection, api, connected: connection.connect(api).then(() => api.prepare?.()) };
    }
    const { connection, api, connected } = this.#current;
    try {
      return await connection.run(() => connected.then(() => work(api)), limitMs);
    } catch (error) {
      throw this.client.failureFrom(action, error);
    }
  }

  /** Tries again for a few seconds, which outlasts a change of leader. */
  async retry<Result>(
    action: string,
    work: (api: Api) => Promise<Result>,
    limitMs = REQUEST_TIMEOUT_MS,
  ): Promise<Result> {
    const deadline = performance.now() + limitMs;
    for (let failures = 1; ; failures++) {
      try {
        return await this.once(action, work, Math.max(1000, deadline - performance.now()));
      } catch (error) {
        const waitMs = Math.min(500, backOffMs(failures));
        if (isFinal(error) || performance.now() + waitMs > deadline) throw error;
        await pause(waitMs, this.#closing.signal);
      }
    }
  }

  /** Fails the work that is under way. Later work connects again. */
  interrupt(): void {
    this.#current?.connection.destroy(new Error('the request was interrupted.'));
  }

  close(): void {
    this.#closing.abort();
    this.#current?.connection.destroy(closedError());
  }
}

export function readerConnector(client: Client, topics: readonly Topic[]): Connector<Reader> {
  return new Connector(client, (kafka) => new Reader(client, kafka, topics));
}
