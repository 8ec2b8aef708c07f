import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls, type SecureContext } from 'node:tls';
import type { ISocketFactoryArgs, Logger, SASLOptions } from 'kafkajs';
import type { Cluster, KafkaJs } from './kafkajs.ts';

/** Leaves time for another seed broker, if the first accepts a connection and then says nothing. */
const GREETING_MS = 3000;

export interface Credentials {
  readonly tls?: SecureContext | undefined;
  readonly sasl?:
    | { readonly mechanism: 'scram-sha-256' | 'scram-sha-512'; readonly username: string; readonly password: string }
    | undefined;
}

/**
 * One kafkajs cluster client and its sockets. After any failure it is cut and replaced, never repaired, so that no
 * stale leader, half-open socket or late reply outlives the failure.
 */
export class Link {
  readonly cluster: Cluster;
  readonly logger: Logger;
  /** The broker that is tried first. */
  readonly seed: string | undefined;
  readonly #sockets = new Set<Socket>();
  readonly #interrupts = new Set<(reason: unknown) => void>();
  readonly #topics = new Set<string>();
  #connected: Promise<void> | undefined;
  #isCut = false;

  constructor(
    { api, createCluster }: KafkaJs,
    brokers: readonly string[],
    clientId: string,
    { tls, sasl }: Credentials,
  ) {
    const { cluster, logger } = createCluster({
      // kafkajs ends a host at its first colon, so an IPv6 address passes through it with underscores.
      brokers: brokers.map((broker) => broker.replace(/:(?=.*\])/g, '_')),
      clientId,
      logLevel: api.logLevel.NOTHING,
      socketFactory: (target) => this.#openSocket(target, tls),
      // A copy, because kafkajs writes to it.
      sasl: sasl && ({ ...sasl } as SASLOptions),
      connectionTimeout: 2000,
      // kafkajs would check for time-outs ten times a second on each socket. `run` sets one timer per request.
      enforceRequestTimeout: false,
      // Enough to try each seed broker. In full, because the defaults change with NODE_ENV.
      retry: { retries: brokers.length - 1, initialRetryTime: 10, maxRetryTime: 10, factor: 0, multiplier: 1 },
    });
    this.cluster = cluster;
    this.logger = logger;
    this.seed = brokers[0];
  }

  get isCut(): boolean {
    return this.#isCut;
  }

  /** Once for all callers: kafkajs calls itself connected before it knows what the broker speaks. */
  connect(): Promise<void> {
    this.#connected ??= this.run(() => this.cluster.connect(), GREETING_MS);
    return this.#connected;
  }

  /** Makes sure that the cluster's metadata covers these topics, and is not too old. */
  async learn(topics: string[]): Promise<void> {
    if (!topics.every((topic) => this.#topics.has(topic))) {
      await this.cluster.addMultipleTargetTopics(topics);
      for (const topic of topics) this.#topics.add(topic);
    }
    await this.cluster.refreshMetadataIfNecessary();
  }

  /** Cuts the link if the work fails or takes too long. */
  run<Result>(work: () => Promise<Result>, limitMs: number): Promise<Result> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => this.cut(new Error('no answer in time.')), limitMs);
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
        (error) => this.cut(error),
      );
    });
  }

  /** Fails all work at once, long polls included. */
  cut(reason: unknown): void {
    this.#isCut = true;
    for (const interrupt of this.#interrupts) interrupt(reason);
    this.#interrupts.clear();
    // With an error, since only that makes kafkajs clear its timers and requests.
    for (const socket of this.#sockets) socket.destroy(new Error('The link is cut.'));
  }

  #openSocket({ host: named, port, onConnect }: ISocketFactoryArgs, secureContext: SecureContext | undefined): Socket {
    if (this.#isCut) throw new Error('The link is cut.');
    const host = named.startsWith('[') ? named.slice(1, -1).replaceAll('_', ':') : named;
    // An ingress in front of the brokers routes by the server name, which may not be an address.
    const socket = secureContext
      ? connectTls({ host, port, secureContext, servername: isIP(host) ? undefined : host }, onConnect)
      : connect({ host, port }, onConnect);
    socket.setNoDelay(true).setKeepAlive(true, 30_000);
    this.#sockets.add(socket);
    return socket.once('close', () => this.#sockets.delete(socket));
  }
}
