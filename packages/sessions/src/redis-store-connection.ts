import { once } from 'node:events';
import type { Redis, RedisOptions } from 'ioredis';
import { SessionError } from './port.ts';

export type ReportTrouble = (message: string, error?: unknown) => void;

const PATIENCE_MS = 3000;

const OPTIONS = {
  connectTimeout: PATIENCE_MS,
  commandTimeout: PATIENCE_MS,
  // Replaces a connection that has gone silent.
  socketTimeout: PATIENCE_MS,
  disconnectTimeout: 100,
  // A command fails rather than waits, and is never sent twice: its second run would lose to its first.
  enableOfflineQueue: false,
  maxRetriesPerRequest: 0,
  autoResendUnfulfilledCommands: false,
  autoResubscribe: false,
  retryStrategy: (attempt) => Math.min(50 * attempt, 1000),
  // After a fail-over, the address may lead to the new primary.
  reconnectOnError: (error) => error.message.includes('READONLY'),
} satisfies RedisOptions;

/** A connection that keeps coming back. Its errors name the address, and carry no password and no stored value. */
export class RedisConnection {
  readonly redis: Redis;
  #outage: string | undefined;
  #closed = false;

  constructor(Client: typeof Redis, url: string, report: ReportTrouble) {
    this.redis = new Client(url, OPTIONS);
    this.redis.on('error', (error) => {
      const reason = this.#reasonOf(error);
      if (this.#outage === undefined && !this.#closed) report(this.#failure(reason).message);
      this.#outage = reason;
    });
    this.redis.on('ready', () => {
      this.#outage = undefined;
    });
  }

  /** Waits for the first attempt to connect, however it ends. */
  async settle(): Promise<void> {
    await once(this.redis, 'ready', { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => {});
  }

  async run<Result>(command: () => Promise<Result>): Promise<Result> {
    if (this.#closed) throw new SessionError('The session store is closed.');
    if (this.redis.status !== 'ready') throw this.#failure(this.#outage ?? 'not connected');
    try {
      return await command();
    } catch (error) {
      // Without its cause, to which ioredis attaches the command's arguments.
      throw this.#failure(this.#reasonOf(error));
    }
  }

  /** Lets the commands that are under way finish. */
  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    if (this.redis.status === 'ready') await this.redis.quit().catch(() => {});
    this.redis.disconnect();
  }

  #reasonOf(error: unknown): string {
    if (!(error instanceof Error)) return String(error);
    if (error.name === 'MaxRetriesPerRequestError') return 'the connection was lost';
    // Redis quotes the arguments of a command that it does not know. A failure on several addresses has only a code.
    return error.message.replace(/, with args beginning with.*/s, '') || ('code' in error ? String(error.code) : '');
  }

  #failure(reason: string): SessionError {
    const { host, port } = this.redis.options;
    return new SessionError(`Cannot use Redis at ${host}:${port}: ${reason}`);
  }
}
