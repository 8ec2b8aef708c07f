import { setTimeout as sleep } from 'node:timers/promises';
import type { Broker } from './brokers/broker.ts';
import { drive, type Finished, type Load, plan, type Scenario } from './driver/logins.ts';
import { verifyAll } from './driver/verify.ts';
import { cpuDuring, sum } from './processes.ts';

/** Enough to keep every core busy, for every contender. */
export const FULL_LOAD = { clients: 32 } as const;
/** What a server does after its last answer belongs to the logins too. */
const SETTLE_MS = 200;
const WARM_ROUND_SECONDS = 3;

export interface Sample {
  readonly logins: number;
  readonly perSecond: number;
  /** Per login, of all server processes. */
  readonly cpuMs: number;
  readonly cpuMsByProcess: Readonly<Record<string, number>>;
  readonly driverCpuMs: number;
  readonly p50: number;
  readonly p99: number;
}

/** By nearest rank. */
export const percentile = (values: readonly number[], share: number): number =>
  values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1] ?? Number.NaN;

export interface SampleOptions {
  /** Verifies only one Response in so many. */
  readonly verifyEvery?: number;
  /** The name of the CPU profile, if the broker makes them. */
  readonly profile?: string;
}

/** Plans the logins, runs them with the clocks on, and then verifies them. */
export async function sample(
  broker: Broker,
  scenario: Scenario,
  logins: number,
  load: Load,
  { verifyEvery = 1, profile }: SampleOptions = {},
): Promise<Sample> {
  const planned = await plan(broker, scenario, logins);
  let [finished, seconds, driverMs]: [Finished[], number, number] = [[], 0, 0];
  const run = (): Promise<Record<string, number>> =>
    cpuDuring(broker.processes, async () => {
      const [began, used] = [performance.now(), process.cpuUsage()];
      finished = await drive(broker, planned, load);
      seconds = (performance.now() - began) / 1000;
      driverMs = sum(Object.values(process.cpuUsage(used))) / 1000;
      await sleep(SETTLE_MS);
    });
  const used = await (profile && broker.profile ? broker.profile(profile, run) : run());
  await verifyAll(
    broker,
    finished.filter((_, index) => index % verifyEvery === 0),
  );
  const times = finished.map(({ ms }) => ms);
  return {
    logins,
    perSecond: logins / seconds,
    cpuMs: sum(Object.values(used)) / logins,
    cpuMsByProcess: Object.fromEntries(Object.entries(used).map(([name, ms]) => [name, ms / logins])),
    driverCpuMs: driverMs / logins,
    p50: percentile(times, 0.5),
    p99: percentile(times, 0.99),
  };
}

/** How many logins take about so long. No user can give two codes at once. */
export function loginsFor(broker: Broker, scenario: Scenario, perSecond: number, seconds: number): number {
  const most = scenario === 'totp' ? broker.people.count : Number.POSITIVE_INFINITY;
  return Math.min(most, Math.max(FULL_LOAD.clients, Math.round(perSecond * seconds)));
}

/** Full load, in rounds that take the scenarios in turn. Gives each scenario's rounds. */
export async function warmUp(
  broker: Broker,
  scenarios: readonly Scenario[],
  seconds: number,
): Promise<Map<Scenario, Sample[]>> {
  const rounds = new Map(scenarios.map((scenario): [Scenario, Sample[]] => [scenario, []]));
  const end = performance.now() + 1000 * seconds;
  do {
    for (const [scenario, earlier] of rounds) {
      const logins = loginsFor(broker, scenario, earlier.at(-1)?.perSecond ?? 0, WARM_ROUND_SECONDS);
      earlier.push(await sample(broker, scenario, logins, FULL_LOAD, { verifyEvery: logins }));
    }
  } while (performance.now() < end);
  return rounds;
}
