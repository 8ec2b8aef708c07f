import type { Listeners } from './memory-store-listeners.ts';
import type { RedisConnection, ReportTrouble } from './redis-store-connection.ts';

const PING_MS = 5000;

/** Passes the channel's wake-ups to this process's listeners, and returns the function that ends this. */
export function relayWakeUps(
  connection: RedisConnection,
  channel: string,
  listeners: Listeners,
  report: ReportTrouble,
): () => Promise<void> {
  const { redis } = connection;
  let ended = false;
  redis.on('message', (_channel, id) => listeners.wake(id));
  redis.on('ready', async () => {
    try {
      await connection.run(() => redis.subscribe(channel));
      // Whatever was published before now is lost, so every listener has to look.
      listeners.wakeAll();
    } catch (error) {
      if (!ended) report(`Cannot subscribe to ${channel}, so logins are slower.`, error);
    }
  });
  // A subscriber sends nothing by itself, so it would never notice a dead connection.
  const pinging = setInterval(() => redis.ping().catch(() => {}), PING_MS);
  return () => {
    ended = true;
    clearInterval(pinging);
    return connection.close();
  };
}
