import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls, type SecureContext } from 'node:tls';
import type { ISocketFactoryArgs, Kafka, KafkaConfig, RetryOptions } from 'kafkajs';
import { type Credentials, toSaslOptions } from './credentials.ts';
import { type KafkaJs, type Notice, parseNotice } from './internals/kafkajs.ts';

/** How long a broker has to answer. */
export const REQUEST_TIMEOUT_MS = 5000;
/** Leaves time for another seed broker, if the first accepts a connection and then says nothing. */
const CONNECT_TIMEOUT_MS = 3000;

export interface ConnectionOptions extends Credentials {
  readonly brokers: readonly string[];
  readonly clientId: string;
  readonly onNotice: (notice: Notice) => void;
  /** Told the first seed broker, if connecting fails. */
  readonly onUnreachable: (seed: string | undefined) => void;
}

/** In full, because kafkajs's defaults change with NODE_ENV. */
export function retryOptions(retries: number, waitMs = 10): RetryOptions {
  return { retries, initialRetryTime: waitMs, maxRetryTime: waitMs, factor: 0, multiplier: 1 };
}

/**
 * One kafkajs client and its sockets. After any failure it is destroyed and replaced, never repaired, so that no stale
 * leader, half-open socket or late reply outlives the failure.
 */
export class Connection {
  readonly kafka: Kafka;
  /** Until this `performance.now()`, kafkajs holds requests back as a quota demands. */
  throttledUntil = Number.NEGATIVE_INFINITY;
  /** kafkajs's own error does not say why it found no group coordinator, which may be an ACL. */
  coordinatorError: unknown;
  readonly #options: ConnectionOptions;
  readonly #sockets = new Set<Socket>();
  readonly #interrupts = new Set<(reason: unknown) => void>();
  #destroyed: { readonly reason: unknown } | undefined;

  constructor({ Kafka, logLevel }: KafkaJs, options: ConnectionOptions) {
    this.#options = options;
    const { brokers, clientId, tls, sasl } = options;
    const config: KafkaConfig = {
      // kafkajs ends a host at its first colon, so an IPv6 address passes through it with underscores.
      brokers: brokers.map((broker) => broker.replace(/:(?=.*\])/g, '_')),
      clientId,
      logLevel: logLevel.DEBUG,
      logCreator: () => (entry) => this.#note(parseNotice(entry)),
      socketFactory: (target) => this.#openSocket(target, tls),
      sasl: sasl && toSaslOptions(sasl),
      connectionTimeout: 2000,
      // kafkajs would check for time-outs ten times a second on each socket. `run` sets one timer per request.
      enforceRequestTimeout: false,
      // Enough to try each seed broker.
      retry: retryOptions(brokers.length - 1),
    };
    this.kafka = new Kafka(config);
  }

  get isDestroyed(): boolean {
    return this.#destroyed !== undefined;
  }

  async connect(api: { connect(): Promise<void> }): Promise<void> {
    try {
      await this.run(() => api.connect(), CONNECT_TIMEOUT_MS);
    } catch (error) {
      this.#options.onUnreachable(this.#options.brokers[0]);
      throw error;
    }
  }

  /** The time that is left of a limit. Waiting for a quota does not count. */
  remainingMs(since: number, limitMs: number): number {
    return Math.max(since, this.throttledUntil) + limitMs - performance.now();
  }

  /** Destroys the connection if the work fails or takes too long. */
  run<Result>(work: () => Promise<Result>, limitMs = REQUEST_TIMEOUT_MS): Promise<Result> {
    if (this.#destroyed) return Promise.reject(this.#destroyed.reason);
    return new Promise((resolve, reject) => {
      const since = performance.now();
      const expire = (): void => {
        const remainingMs = this.remainingMs(since, limitMs);
        if (remainingMs >= 1) timer = setTimeout(expire, remainingMs);
        else this.destroy(new Error('no answer in time.'));
      };
      let timer = setTimeout(expire, limitMs);
      const interrupt = (reason: unknown): void => {
        clearTimeout(timer);
        reject(reason);
      };
      this.#interrupts.add(interrupt);
      work().then(
        (result) => {
          clearTimeout(timer);
          this.#interrupts.delete(interrupt);
          resolve(result);
        },
        (error) => this.destroy(error),
      );
    });
  }

  /** Fails all work at once, long polls included. */
  destroy(reason: unknown): void {
    this.#destroyed ??= { reason };
    for (const interrupt of this.#interrupts) interrupt(reason);
    this.#interrupts.clear();
    // With an error, since only that makes kafkajs clear its timers and requests.
    for (const socket of this.#sockets) socket.destroy(new Error('The connection is destroyed.'));
  }

  #note(notice: Notice | undefined): void {
    if (!notice) return;
    if (notice.kind === 'throttled') this.throttledUntil = Math.max(this.throttledUntil, performance.now() + notice.ms);
    if (notice.kind === 'no-coordinator') this.coordinatorError = notice.error;
    this.#options.onNotice(notice);
  }

  #openSocket({ host: named, port, onConnect }: ISocketFactoryArgs, secureContext: SecureContext | undefined): Socket {
    if (this.#destroyed) throw new Error('The connection is destroyed.');
    const host = named.startsWith('[') ? named.slice(1, -1).replaceAll('_', ':') : named;
    // An ingress in front of the brokers routes by the server name, which may not be an address.
    const socket = secureContext
      ? connectTls({ host, port, secureContext, servername: isIP(host) ? undefined : host }, onConnect)
      : connect({ host, port }, onConnect);
    socket.setNoDelay(true).setKeepAlive(true, 30_000);
    // Each time kafkajs disconnects a socket that is already closed, Node adds a listener to it, and would warn.
    socket.setMaxListeners(0);
    this.#sockets.add(socket);
    return socket.once('close', () => this.#sockets.delete(socket));
  }
}
