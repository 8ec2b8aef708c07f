import { once } from 'node:events';
import type { Redis } from 'ioredis';
import { SessionError } from './port.ts';
import { findCause } from './redis-store-causes.ts';
import { clientOptions, loginOptions, PATIENCE_MS, type RedisTarget } from './redis-store-options.ts';

export type ReportTrouble = (message: string, error?: unknown) => void;

/** A connection that keeps coming back. Its errors name the address, and carry no password and no stored value. */
export class RedisConnection {
  readonly redis: Redis;
  readonly #target: RedisTarget;
  #outage: string | undefined;
  /** A replica's refusal makes the client connect again, and stays the cause until it has. */
  #refusal: string | undefined;
  #closed = false;

  constructor(Client: typeof Redis, target: RedisTarget, report: ReportTrouble) {
    this.#target = target;
    const options = clientOptions(target);
    this.redis = target.url === undefined ? new Client(options) : new Client(target.url, options);
    const renewLogin = (): void => void Object.assign(this.redis.options, loginOptions(target));
    // While no Sentinel answers, ioredis goes on asking without a reconnection.
    this.redis.on('reconnecting', renewLogin).on('sentinelError', renewLogin);
    this.redis.on('error', (error) => {
      const reason = this.#describeError(error);
      if (this.#outage === undefined && !this.#closed) report(this.#failure(reason).message);
      this.#outage = reason;
    });
    this.redis.on('ready', () => {
      this.#outage = undefined;
      this.#refusal = undefined;
    });
    renewLogin();
    // A failure also arrives as an error event.
    this.redis.connect().catch(() => {});
  }

  /** Waits for the first attempt to connect, however it ends. */
  async settle(): Promise<void> {
    await once(this.redis, 'ready', { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => {});
  }

  /** A login's error page and its metrics know one code for all causes. `withCause` gives the cause's own. */
  async run<Result>(command: () => Promise<Result>, { withCause = false } = {}): Promise<Result> {
    if (this.#closed) throw new SessionError('The session store is closed.');
    if (this.redis.status !== 'ready') throw this.#failure(this.#outage ?? this.#refusal ?? 'not connected', withCause);
    this.#gather();
    try {
      return await command();
    } catch (error) {
      const reason = this.#describeError(error);
      if (reason.includes('READONLY')) this.#refusal = reason;
      // Without its cause, to which ioredis attaches the command's arguments.
      throw this.#failure(this.#refusal ?? reason, withCause);
    }
  }

  /** Lets the commands that are under way finish. */
  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    if (this.redis.status === 'ready') await this.redis.quit().catch(() => {});
    this.redis.disconnect();
  }

  /** The commands of one turn of the event loop leave in one write, and Redis answers them in one. */
  #gather(): void {
    const { stream } = this.redis;
    if (stream.writableCorked > 0) return;
    stream.cork();
    setImmediate(() => stream.uncork());
  }

  #describeError(error: unknown): string {
    if (!(error instanceof Error)) return String(error);
    if (error.name === 'MaxRetriesPerRequestError') return 'the connection was lost';
    // OpenSSL wraps its reason in codes and source positions.
    const alert = /SSL routines:[^:]*:([^:]+)/.exec(error.message)?.[1];
    if (alert) return `TLS failed (${alert})`;
    if (error.message.startsWith('All sentinels are unreachable')) {
      // ioredis says so even if they all answered.
      const last = /Last error: (.*)/s.exec(error.message)?.[1];
      return last ? `no Sentinel can be asked: ${last}` : 'no Sentinel knows that name. Check redis.sentinel.name.';
    }
    // Redis quotes the arguments of a command that it does not know. A failure on several addresses has only a code.
    const noise = /, with args beginning with.*| script: [0-9a-f]{40}, on @user_script.*/s;
    return error.message.replace(noise, '') || ('code' in error ? String(error.code) : '');
  }

  #failure(reason: string, withCause = false): SessionError {
    const { host, port } = this.redis.options;
    const { sentinel } = this.#target;
    const where = sentinel
      ? `${sentinel.name} through the Sentinels at ${sentinel.addresses.join(', ')}`
      : `at ${host}:${port}`;
    const { advice, code } = findCause(reason) ?? {};
    return new SessionError(
      `Cannot use Redis ${where}: ${advice ? `${reason.replace(/\.$/, '')}. ${advice}` : reason}`,
      withCause ? code : undefined,
    );
  }
}
