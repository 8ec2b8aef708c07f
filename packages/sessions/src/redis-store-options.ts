import { isIP } from 'node:net';
import type { SecureContext } from 'node:tls';
import type { RedisOptions } from 'ioredis';

export const PATIENCE_MS = 3000;
/** Short, so that a Sentinel that hangs leaves time to ask the next. */
const SENTINEL_PATIENCE_MS = 1000;

export interface RedisCredentials {
  readonly username?: string | undefined;
  readonly password?: string | undefined;
  readonly tls?: SecureContext | undefined;
  /** What the certificates must name, in place of the host that is connected to. */
  readonly serverName?: string | undefined;
  readonly sentinelUsername?: string | undefined;
  readonly sentinelPassword?: string | undefined;
}

/** Has either `url` or `sentinel`. */
export interface RedisTarget {
  readonly url?: string;
  readonly sentinel?: { readonly name: string; readonly addresses: readonly string[] };
  /** Asked for each new connection. */
  readonly credentials?: () => RedisCredentials;
}

const backOff = (attempt: number): number => Math.min(50 * attempt, 1000);

export function clientOptions({ sentinel }: RedisTarget): Omit<RedisOptions, 'replyMapping'> {
  return {
    lazyConnect: true,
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
    retryStrategy: backOff,
    // After a fail-over, the address may lead to the new primary.
    reconnectOnError: (error) => error.message.includes('READONLY'),
    ...(sentinel && {
      name: sentinel.name,
      sentinels: sentinel.addresses.map(hostAndPort),
      sentinelCommandTimeout: SENTINEL_PATIENCE_MS,
      sentinelRetryStrategy: backOff,
      sentinelReconnectStrategy: backOff,
      // Leaves a deposed primary at once: what it still accepts is lost.
      failoverDetector: true,
      // Learned addresses are never forgotten, and in a cluster of containers they pass to strangers.
      updateSentinels: false,
    }),
  };
}

/** Only what is set, so that the URL's own login stays otherwise. */
export function loginOptions({ url, credentials }: RedisTarget): RedisOptions {
  const { tls: secureContext, serverName, ...logins } = credentials?.() ?? {};
  const host = url === undefined ? '' : new URL(url).hostname.replace(/^\[(.*)\]$/, '$1');
  const servername = serverName ?? (host === '' || isIP(host) ? undefined : host);
  const tls = secureContext || url?.startsWith('rediss:') ? { secureContext, servername } : undefined;
  const options = { ...logins, tls, sentinelTLS: tls, enableTLSForSentinelMode: tls && true };
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
}

function hostAndPort(address: string): { host: string; port: number } {
  const colon = address.lastIndexOf(':');
  return { host: address.slice(0, colon).replace(/^\[(.*)\]$/, '$1'), port: Number(address.slice(colon + 1)) };
}
