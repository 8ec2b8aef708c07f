import { countFault } from '@stile/telemetry';
import { SessionError } from './port.ts';
import type { RedisConnection, ReportTrouble } from './redis-store-connection.ts';

/** Finds out whether Redis can keep sessions. PING cannot tell: a full Redis and a replica both answer it. */
export class RedisHealth {
  readonly #connection: RedisConnection;
  readonly #write: () => Promise<unknown>;
  readonly #report: ReportTrouble;
  #running: Promise<void> | undefined;
  #policy: string | undefined;
  #evicted: number | undefined;

  constructor(connection: RedisConnection, write: () => Promise<unknown>, report: ReportTrouble) {
    this.#connection = connection;
    this.#write = write;
    this.#report = report;
  }

  /** Anyone can ask the public health route, so callers share the round trip that is under way. */
  ping(): Promise<void> {
    this.#running ??= this.#connection
      .run(() => this.#probe(), { withCause: true })
      .finally(() => {
        this.#running = undefined;
      });
    return this.#running;
  }

  async #probe(): Promise<void> {
    // Sessions work without INFO, which some hosted servers withhold.
    const [info] = await Promise.all([this.#connection.redis.info().catch(() => ''), this.#write()]);
    const field = (name: string): string | undefined => new RegExp(`^${name}:(\\S+)`, 'm').exec(info)?.[1];
    // A replica can be set to take writes, but nobody else sees them.
    if (field('role') === 'slave') throw new Error('its role is replica');
    this.#watchPolicy(field('maxmemory_policy'));
    this.#watchEvictions(Number(field('evicted_keys') ?? 0));
  }

  #watchPolicy(policy: string | undefined): void {
    const isNew = policy !== undefined && policy !== this.#policy;
    this.#policy = policy;
    if (!isNew || policy === 'noeviction') return;
    this.#warn(
      'sessions-evicting',
      `Redis has maxmemory-policy ${policy}: when it is full, it drops logins in progress and counts of attempts. Set maxmemory-policy noeviction.`,
    );
  }

  #watchEvictions(evicted: number): void {
    const fresh = evicted - (this.#evicted ?? evicted);
    this.#evicted = evicted;
    if (fresh <= 0) return;
    countFault('sessions-evicted');
    this.#warn(
      'sessions-evicted',
      `Redis is full, and has dropped ${fresh} of its keys. Raise its maxmemory, and set maxmemory-policy noeviction.`,
    );
  }

  #warn(code: string, message: string): void {
    this.#report(message, new SessionError(message, code));
  }
}
