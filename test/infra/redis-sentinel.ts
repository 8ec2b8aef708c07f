import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { ownTls, type RedisNode, type RedisOptions, startRedis, startRedisServer } from './redis.ts';
import { startTogether, until } from './server.ts';

const NAME = 'stile';

export interface SentinelOptions extends RedisOptions {
  /** Of the default user, on the two servers. `flags` go to those two as well. */
  readonly password?: string;
  readonly sentinelPassword?: string;
  /** How long a primary may be silent. By default 1000. */
  readonly downAfterMs?: number;
}

export interface SentinelSet {
  /** The value of the redis.sentinel setting. */
  readonly sentinel: { readonly name: string; readonly addresses: string[] };
  readonly servers: readonly RedisNode[];
  readonly sentinels: readonly RedisNode[];
  /** The primary, as the first Sentinel that answers sees it. */
  primary(): Promise<RedisNode>;
  /** Resolves once one server follows the other and the Sentinels know it, so that a fail-over can succeed. */
  whenInSync(): Promise<void>;
  stop(): Promise<void>;
}

/** A primary, a replica and three Sentinels. Kill the primary to cause a fail-over; restarted, it becomes the replica. */
export async function startRedisWithSentinel(options: SentinelOptions = {}): Promise<SentinelSet> {
  const { password, sentinelPassword, tls } = options;
  const login = password ? ['--requirepass', password, '--masterauth', password] : [];
  const flags = [
    '--repl-diskless-sync-delay',
    '0',
    '--repl-diskless-load',
    'swapdb',
    ...login,
    ...(options.flags ?? []),
  ];
  const first = await startRedis({ ...options, flags });
  const startSentinel = (): Promise<RedisNode> =>
    startRedisServer({ ...options, flags: [] }, (directory) => {
      writeFileSync(join(directory, 'sentinel.conf'), sentinelFile(first.port, options));
      return [join(directory, 'sentinel.conf'), '--sentinel'];
    });
  const nodes = await startTogether([
    Promise.resolve(first),
    startRedis({ ...options, flags: [...flags, '--replicaof', '127.0.0.1', String(first.port)] }),
    ...Array.from({ length: 3 }, startSentinel),
  ]);
  const [servers, sentinels] = [nodes.slice(0, 2), nodes.slice(2)];

  async function ask({ port }: RedisNode, question: string): Promise<string> {
    const settings = { password: sentinelPassword, tls: tls && ownTls(tls), commandTimeout: 2000 };
    const redis = new Redis(port, '127.0.0.1', { ...settings, retryStrategy: null, enableReadyCheck: false });
    try {
      return String(await redis.on('error', () => {}).call('sentinel', question, NAME));
    } finally {
      redis.disconnect();
    }
  }

  const set: SentinelSet = {
    sentinel: { name: NAME, addresses: sentinels.map(({ port }) => `127.0.0.1:${port}`) },
    servers,
    sentinels,
    primary: () =>
      until('No Sentinel names a primary', async () => {
        const address = await Promise.any(sentinels.map((each) => ask(each, 'get-master-addr-by-name')));
        return servers.find(({ port }) => address.endsWith(`,${port}`));
      }),
    async whenInSync(): Promise<void> {
      for (const sentinel of sentinels.filter(({ server }) => server.pid !== undefined)) {
        await until('The Sentinels know no healthy replica', async () => {
          const [replicas, primary] = await Promise.all([ask(sentinel, 'replicas'), ask(sentinel, 'master')]);
          return (
            /,flags,slave,.*,master-link-status,ok,/.test(replicas) &&
            /,flags,master,.*,num-other-sentinels,2,/.test(primary)
          );
        });
      }
    },
    async stop(): Promise<void> {
      await Promise.all(nodes.map(({ server }) => server.stop()));
    },
  };
  await set.whenInSync().catch(async (error) => {
    await set.stop();
    throw error;
  });
  return set;
}

function sentinelFile(port: number, { password, sentinelPassword, downAfterMs = 1000 }: SentinelOptions): string {
  return `
sentinel monitor ${NAME} 127.0.0.1 ${port} 2
sentinel down-after-milliseconds ${NAME} ${downAfterMs}
sentinel failover-timeout ${NAME} 5000
${password ? `sentinel auth-pass ${NAME} ${password}` : ''}
${sentinelPassword ? `requirepass ${sentinelPassword}` : ''}
`;
}
