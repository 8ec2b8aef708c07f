import type { Redis } from 'ioredis';
import { Listeners } from './memory-store-listeners.ts';
import type { Fields, Listener, SessionStore, UpdateResult } from './port.ts';
import { RedisConnection, type ReportTrouble } from './redis-store-connection.ts';
import { RedisHealth } from './redis-store-health.ts';
import type { RedisTarget } from './redis-store-options.ts';
import { flattenFields, parseFields, SCRIPTS, type Scripts, toScriptArguments } from './redis-store-scripts.ts';
import { relayWakeUps } from './redis-store-wake-ups.ts';

/** Sessions that replicas share. Succeeds while Redis is down: operations then fail until it is back. */
export async function connectRedisStore(
  { prefix, ...target }: RedisTarget & { readonly prefix: string },
  report: ReportTrouble,
): Promise<SessionStore> {
  const { Redis: Client } = await import('ioredis');
  const connection = new RedisConnection(Client, target, report);
  const redis = withScripts(connection.redis);
  await connection.settle();

  const channel = `${prefix}wake`;
  const recordKey = (id: string): string => `${prefix}record:${id}`;
  const valueKey = (key: string): string => `${prefix}value:${key}`;
  const health = new RedisHealth(connection, () => redis.probe(recordKey('probe'), valueKey('probe'), channel), report);
  const listeners = new Listeners();
  let stopRelay: (() => Promise<void>) | undefined;
  let closed = false;

  return {
    async create(id, fields, ttlMs): Promise<void> {
      await connection.run(() => redis.createRecord(recordKey(id), wholeMs(ttlMs), flattenFields(fields)));
    },
    async read(id): Promise<Fields | undefined> {
      const fields = await connection.run(() => redis.hgetall(recordKey(id)));
      return Object.keys(fields).length > 0 ? fields : undefined;
    },
    async change(id, change): Promise<UpdateResult | undefined> {
      const reply = await connection.run(() =>
        redis.changeRecord(recordKey(id), toScriptArguments(change, channel, id)),
      );
      return reply.length === 0 ? undefined : { applied: reply[0] === 1, fields: parseFields(reply[1]) };
    },
    listen(id): Listener {
      // Only a process that listens pays for the wake-ups of all logins.
      if (!closed) stopRelay ??= relayWakeUps(new RedisConnection(Client, target, report), channel, listeners, report);
      return listeners.listen(id);
    },
    get: async (key) => (await connection.run(() => redis.get(valueKey(key)))) ?? undefined,
    async swap(key, expected, next, ttlMs): Promise<boolean> {
      const condition = expected === undefined ? [] : [expected];
      return (await connection.run(() => redis.swapValue(valueKey(key), next, wholeMs(ttlMs), condition))) === 1;
    },
    ping: () => health.ping(),
    async close(): Promise<void> {
      closed = true;
      listeners.wakeAll();
      await Promise.all([connection.close(), stopRelay?.()]);
    },
  };
}

function withScripts(redis: Redis): Redis & Scripts {
  for (const [name, lua] of Object.entries(SCRIPTS))
    redis.defineCommand(name, { lua, numberOfKeys: name === 'probe' ? 2 : 1 });
  return redis as Redis & Scripts;
}

/** Redis takes only a positive whole number. */
function wholeMs(ttlMs: number): number {
  return Math.max(1, Math.ceil(ttlMs));
}
