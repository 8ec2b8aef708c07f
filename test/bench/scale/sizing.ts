import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { loadSettings } from '@stile/config';
import { Redis } from 'ioredis';
import { withEventStore } from '../../../packages/cli/src/storage.ts';
import type { Stile, Stores } from '../brokers/stile.ts';
import { SCENARIOS, type Scenario } from '../driver/logins.ts';
import { FULL_LOAD, sample } from '../measure.ts';
import { sum } from '../processes.ts';
import { figure, table } from '../table.ts';

const TOPICS = ['requests', 'decisions', 'responses', 'usage'] as const;
const HOUR_MS = 3_600_000;

type Counts = Record<string, number>;
/** Per login. */
export type Sizing = Partial<Record<Scenario, Counts>>;

function inLog({ installation }: Stile, { topicsFolder }: Stores): Promise<Counts> {
  return withEventStore(loadSettings(installation.config, {}), async ({ log }) => {
    const counts: Counts = {};
    for (const topic of TOPICS) {
      const sizes: number[] = [];
      for await (const batch of log.read(topic)) {
        for (const { key, value } of batch) sizes.push(Buffer.byteLength(key) + (value?.length ?? 0));
      }
      counts[`Records in ${topic}`] = sizes.length;
      counts[`Bytes in ${topic}`] = sum(sizes);
    }
    if (topicsFolder === undefined) return counts;
    const segments = readdirSync(topicsFolder, { recursive: true, encoding: 'utf8' }).filter(
      (path) => path.startsWith(installation.prefix) && path.endsWith('.log'),
    );
    return { ...counts, "Bytes on Kafka's disk": sum(segments.map((path) => statSync(join(topicsFolder, path)).size)) };
  });
}

async function heldInRedis(redis: Redis, prefix: string): Promise<Counts> {
  const keys = await redis.keys(`*${prefix}*`);
  const held = await Promise.all(
    keys.map((key) => Promise.all([redis.pttl(key), redis.memory('USAGE', key, 'SAMPLES', 0)])),
  );
  const bytes = (isBrief: boolean): number =>
    sum(held.filter(([ms]) => (ms >= 0 && ms <= HOUR_MS) === isBrief).map(([, size]) => size ?? 0));
  return { 'Bytes in Redis for up to an hour': bytes(true), 'Bytes in Redis for longer': bytes(false) };
}

async function workOfRedis(redis: Redis): Promise<Counts> {
  const info = await redis.info('stats');
  const stat = (name: string): number => Number(new RegExp(`^${name}:(\\d+)`, 'm').exec(info)?.[1]);
  return {
    'Redis commands, those within scripts included': stat('total_commands_processed'),
    'Bytes to and from Redis': stat('total_net_input_bytes') + stat('total_net_output_bytes'),
  };
}

/** What one login leaves in the log and asks of Redis. */
export async function measureSizing(stile: Stile, stores: Stores, logins: number): Promise<Sizing> {
  if (stores.storage === 'embedded')
    throw new Error('The sizing figures are of Kafka and Redis: use --mode clustered.');
  const redis = new Redis(stores.storage.redis);
  const held = async (): Promise<Counts> => ({
    ...(await inLog(stile, stores)),
    ...(await heldInRedis(redis, stile.installation.prefix)),
  });
  try {
    const sizing: Sizing = {};
    for (const scenario of ['loa1', 'totp'] as const) {
      // Looking at Redis takes commands too, so its work is read innermost.
      const before = { ...(await held()), ...(await workOfRedis(redis)) };
      await sample(stile, scenario, logins, FULL_LOAD);
      const after = { ...(await workOfRedis(redis)), ...(await held()) };
      const perLogin = Object.entries(before).map(([name, count]) => [name, (Number(after[name]) - count) / logins]);
      sizing[scenario] = Object.fromEntries(perLogin);
    }
    return sizing;
  } finally {
    redis.disconnect();
  }
}

export function sizingTable({ loa1 = {}, totp = {} }: Sizing): string {
  return table(
    ['Per login', SCENARIOS.loa1, SCENARIOS.totp],
    Object.keys(loa1).map((name) => [name, figure(loa1[name], 1), figure(totp[name], 1)]),
  );
}
