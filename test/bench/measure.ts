import { setTimeout as sleep } from 'node:timers/promises';
import { startKafka, startRedis } from '../infra/index.ts';
import { Federation } from '../support/federation.ts';
import type { Infra } from '../support/installation.ts';
import { type Finished, runLogins, SCENARIOS, type Scenario, SERVICE, verifyAll } from './logins.ts';
import { cpuDuring, type Processes, residentMegabytes } from './processes.ts';
import { rsaFloorMs } from './rsa-floor.ts';

export const MODES = ['embedded', 'clustered'] as const;
export type Mode = (typeof MODES)[number];

export const CLIENTS = 8;
const SETTLE_MS = 2000;
const IDLE_MS = 5000;

export interface LoginFigures {
  readonly scenario: Scenario;
  readonly floorMs: number;
  /** Per login, by process. */
  readonly cpuMs: Readonly<Record<string, number>>;
  /** One client's, ascending. */
  readonly gatewayMs: readonly number[];
}

export interface IdleFigures {
  readonly name: string;
  readonly shareOfCore: number;
  readonly megabytes: number;
}

export interface Figures {
  readonly mode: Mode;
  readonly logins: readonly LoginFigures[];
  readonly idle: readonly IdleFigures[];
}

/** `count` logins of each scenario warm the servers up, as many give the CPU, and half as many the latency. */
export async function measure(mode: Mode, count: number): Promise<Figures> {
  if (mode === 'embedded') return { mode, ...(await measureOn('embedded', {}, count)) };
  // Servers of its own, since their CPU counts.
  const redis = await startRedis();
  try {
    const kafka = await startKafka();
    try {
      const stores = { Kafka: Number(kafka.server.pid), Redis: Number(redis.server.pid) };
      return { mode, ...(await measureOn({ kafka: [kafka.address], redis: redis.url }, stores, count)) };
    } finally {
      await kafka.server.stop();
    }
  } finally {
    await redis.server.stop();
  }
}

async function measureOn(storage: 'embedded' | Infra, stores: Processes, count: number) {
  const alone = Math.ceil(count / 2);
  const users = { vetted: 2 * count + alone };
  const federation = new Federation({ serviceProviders: [SERVICE], storage, replicas: 1, users });
  try {
    await federation.open();
    const services = federation.servers.map(({ plan, program }) => [`serve ${plan.service}`, program?.pid]);
    const processes: Processes = { ...Object.fromEntries(services), ...stores };
    const scenarios = Object.keys(SCENARIOS) as Scenario[];
    for (const scenario of scenarios) await runLogins(federation, scenario, count, CLIENTS);

    const finished: Finished[] = [];
    const logins: LoginFigures[] = [];
    for (const scenario of scenarios) {
      const floorMs = rsaFloorMs();
      const used = await cpuDuring(processes, async () => {
        finished.push(...(await runLogins(federation, scenario, count, CLIENTS)));
      });
      const single = await runLogins(federation, scenario, alone, 1);
      finished.push(...single);
      logins.push({
        scenario,
        floorMs,
        cpuMs: Object.fromEntries(Object.entries(used).map(([name, ms]) => [name, ms / count])),
        gatewayMs: single.map(({ gatewayMs }) => gatewayMs).sort((a, b) => a - b),
      });
    }
    const idle = await measureIdle(processes);
    await federation.stop();
    await verifyAll(federation, finished);
    return { logins, idle };
  } finally {
    await federation.remove();
  }
}

async function measureIdle(processes: Processes): Promise<IdleFigures[]> {
  await sleep(SETTLE_MS);
  const used = await cpuDuring(processes, () => sleep(IDLE_MS));
  return Object.entries(processes).map(([name, pid]) => ({
    name,
    shareOfCore: Number(used[name]) / IDLE_MS,
    megabytes: residentMegabytes(pid),
  }));
}
