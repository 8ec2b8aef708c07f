import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startKafka, startRedis } from '../../infra/index.ts';
import { readGateway } from '../../support/gateway.ts';
import { type Infra, Installation, testInfra } from '../../support/installation.ts';
import type { Key } from '../../support/keys.ts';
import { runStile, succeed } from '../../support/processes.ts';
import type { ServiceProvider } from '../../support/service-provider.ts';
import { People } from '../driver/people.ts';
import type { Processes } from '../processes.ts';
import { type Broker, type Contender, SERVICE } from './broker.ts';
import { fillUsers } from './fill.ts';
import { profiled, profilingEnv } from './profiles.ts';

export const MODES = ['embedded', 'clustered'] as const;
export type Mode = (typeof MODES)[number];

export interface Stores {
  readonly storage: 'embedded' | Infra;
  readonly processes: Processes;
  /** Where a Kafka of the benchmark's own keeps its topics. */
  readonly topicsFolder?: string;
}

export interface StilePlan {
  readonly users: number;
  readonly services?: readonly ServiceProvider[];
  /** Serves the portal too. */
  readonly registry?: boolean;
  /** The folder for CPU profiles. */
  readonly profile?: string | undefined;
  /** Uses the Kafka and Redis of TEST_INFRA, whose CPU is then not counted. */
  readonly sharedInfra?: boolean;
}

export interface Stile extends Broker {
  readonly installation: Installation;
  /** From the start of the processes until all were ready. */
  readonly readySeconds: number;
}

export async function withStores<T>(mode: Mode, isShared: boolean, work: (stores: Stores) => Promise<T>): Promise<T> {
  if (mode === 'embedded') return work({ storage: mode, processes: {} });
  if (isShared) return work({ storage: testInfra(), processes: {} });
  const redis = await startRedis();
  try {
    const kafka = await startKafka({ isOptimised: true });
    const processes = { Kafka: Number(kafka.server.pid), Redis: Number(redis.server.pid) };
    const storage = { kafka: [kafka.address], redis: redis.url };
    const topicsFolder = join(kafka.server.directory, 'data');
    return await work({ storage, processes, topicsFolder }).finally(() => kafka.server.stop());
  } finally {
    await redis.server.stop();
  }
}

function installKey(installation: Installation, { privatePem, certificate }: Key): void {
  for (const folder of new Set(installation.servers.map(({ plan }) => plan.keys))) {
    for (const file of readdirSync(folder).filter((name) => /^(signing|upstream)\./.test(name))) {
      writeFileSync(join(folder, file), file.endsWith('.key') ? privatePem + certificate : String(certificate));
    }
  }
}

/** One process of each service, or one of all, as an operator sets them up. */
export async function withStile<T>(
  stores: Stores,
  key: Key,
  { users, services = [SERVICE], profile, registry }: StilePlan,
  work: (stile: Stile) => Promise<T>,
): Promise<T> {
  const env = profile === undefined ? {} : profilingEnv(profile);
  const installation = new Installation({
    serviceProviders: services,
    storage: stores.storage,
    replicas: 1,
    env,
    registry,
    settings: { views: './views' },
  });
  try {
    await installation.install();
    installKey(installation, key);
    await installation.run('policy', 'apply');
    await fillUsers(installation.config, users);
    const began = performance.now();
    await installation.start();
    const readySeconds = (performance.now() - began) / 1000;

    const { servers, baseUrl } = installation;
    const gateway = readGateway(await (await fetch(`${baseUrl}/authentication/metadata`)).text());
    const own = Object.fromEntries(servers.map(({ plan, program }) => [`serve ${plan.service}`, Number(program?.pid)]));
    return await work({
      ...{ gateway, key, services, installation, readySeconds },
      audience: gateway.entityId,
      people: new People(users),
      grantsLevels: true,
      processes: { ...own, ...stores.processes },
      ...(profile !== undefined && { profile: (name, run) => profiled(servers, profile, name, run) }),
    });
  } finally {
    await installation.remove();
  }
}

export function stile(mode: Mode, plan: StilePlan): Contender {
  return (keys, use) =>
    withStores(mode, plan.sharedInfra ?? false, async (stores) => {
      for (const key of keys) await withStile(stores, key, plan, use);
      return (await succeed(runStile(['--version']))).trim();
    });
}
