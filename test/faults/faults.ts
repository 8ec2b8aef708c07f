import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/processes.ts';
import type { Server, Service } from '../support/server.ts';
import { appendAfterGap, appendDuplicates, appendForgedGrant, appendUndecodable } from './bad-records.ts';
import type { Episode } from './records.ts';
import { growTopics, loseHead, startWithAnotherKey } from './slips.ts';
import { PATIENCE_MS, type Stage } from './stage.ts';
import type { Traffic } from './traffic.ts';

export interface Fault extends Pick<Episode, 'name' | 'mayCost' | 'isKill'> {
  /** Breaks something, and restarts nothing that it did not end. */
  strike(stage: Stage, traffic: Traffic): Promise<void>;
}

const SERVICES = ['protocol-front', 'loa-decision', 'response-signer', 'token-registry'] as const;
const CONSUMERS = ['loa-decision', 'response-signer'] as const;
/** Between a replica's leaving the balancer and its SIGTERM. */
const DRAIN_MS = 1000;
/** A member's session lasts 6 s. */
const FREEZE_MS = 8000;

const named = (services: readonly Service[]): string =>
  services.length === SERVICES.length ? 'each service' : services.join(' and ');

function oneOfEach({ federation }: Stage, services: readonly Service[], index = 0): Server[] {
  return services.flatMap((service) => federation.serversOf(service)[index] ?? []);
}

function kill(...services: Service[]): Fault {
  return {
    name: `SIGKILL to one of ${named(services)}`,
    mayCost: 'retry',
    isKill: true,
    async strike(stage, traffic): Promise<void> {
      const victims = oneOfEach(stage, services);
      await Promise.all(victims.map((server) => server.stop('SIGKILL')));
      for (const server of victims) stage.draining.add(server);
      await traffic.whenFlowing();
      await Promise.all(victims.map((server) => server.start()));
      stage.draining.clear();
    },
  };
}

const rollingRestart: Fault = {
  name: 'Rolling restart of all eight, by SIGTERM',
  mayCost: 'nothing',
  isKill: false,
  async strike(stage): Promise<void> {
    async function restart(server: Server): Promise<void> {
      stage.draining.add(server);
      await sleep(DRAIN_MS);
      const result = await server.stop('SIGTERM');
      if (result?.code !== 0)
        throw new Error(`${server.plan.service} did not stop cleanly:\n${server.output.slice(-2000)}`);
      await server.start();
      stage.draining.delete(server);
    }
    for (const index of [0, 1]) await Promise.all(oneOfEach(stage, SERVICES, index).map(restart));
  },
};

function freeze(...services: Service[]): Fault {
  return {
    name: `One of ${named(services)} frozen past its session, then woken`,
    mayCost: 'retry',
    isKill: false,
    async strike(stage, traffic): Promise<void> {
      const victims = oneOfEach(stage, services, 1);
      for (const { program } of victims) program?.signal('SIGSTOP');
      // Logins flow again only once the group has given its partitions to the other.
      await Promise.all([sleep(FREEZE_MS), traffic.whenFlowing()]);
      for (const { program } of victims) program?.signal('SIGCONT');
    },
  };
}

const killBroker: Fault = {
  name: 'SIGKILL to a broker',
  mayCost: 'retry',
  isKill: true,
  async strike({ kafka, federation }, traffic): Promise<void> {
    // Every login needs the leader of the policy.
    const { server } = await kafka.leaderOf(`${federation.prefix}policy`);
    await server.kill();
    await traffic.whenFlowing();
    await server.restart();
    await kafka.whenInSync();
  },
};

function takeKafkaAway(how: 'frozen' | 'killed', seconds: number): Fault {
  return {
    name: `All brokers ${how} for ${seconds} s`,
    mayCost: 'retry',
    isKill: false,
    async strike({ kafka }): Promise<void> {
      const servers = kafka.brokers.map(({ server }) => server);
      await Promise.all(servers.map((server) => (how === 'frozen' ? server.freeze() : server.kill())));
      await sleep(seconds * 1000);
      await Promise.all(servers.map((server) => (how === 'frozen' ? server.thaw() : server.restart())));
      await kafka.whenInSync();
    },
  };
}

const emptyRedis: Fault = {
  name: 'Redis restarted empty',
  mayCost: 'login',
  isKill: false,
  async strike({ redis }): Promise<void> {
    // The replica goes too, or Sentinel could save the sessions. Each comes back in its first role, so this fault must
    // come before a fail-over.
    await Promise.all(redis.servers.map(({ server }) => server.kill()));
    await Promise.all(redis.servers.map(({ server }) => server.restart()));
    await redis.whenInSync();
  },
};

const failRedisOver: Fault = {
  name: 'SIGKILL to the Redis primary, and fail-over by Sentinel',
  mayCost: 'login',
  isKill: true,
  async strike({ redis }, traffic): Promise<void> {
    const old = await redis.primary();
    await old.server.kill();
    await until('a new primary', async () => (await redis.primary()) !== old, PATIENCE_MS);
    await traffic.whenFlowing();
  },
};

const BAD_RECORDS = Object.entries({
  'Undecodable records': appendUndecodable,
  'A gap in a stream': appendAfterGap,
  'Duplicate records': appendDuplicates,
  'A forged grant': appendForgedGrant,
}).map(([name, strike]): Fault => ({ name, mayCost: 'nothing', isKill: false, strike }));

const allBadRecords: Fault = {
  name: 'Undecodable, missing, duplicate and forged records',
  mayCost: 'nothing',
  isKill: false,
  async strike(stage, traffic): Promise<void> {
    await Promise.all(BAD_RECORDS.map(({ strike }) => strike(stage, traffic)));
  },
};

const SLIPS = Object.entries({
  'Partitions added to the topics of tokens': growTopics,
  'A loa-decision started with another personal.key': startWithAnotherKey,
}).map(([name, strike]): Fault => ({ name, mayCost: 'nothing', isKill: false, strike }));

const lostHead: Fault = {
  name: 'The head of assurance deleted, and repaired',
  mayCost: 'retry',
  isKill: false,
  strike: loseHead,
};

export const SHORT: readonly Fault[] = [
  allBadRecords,
  ...SLIPS,
  rollingRestart,
  kill(...SERVICES),
  freeze(...CONSUMERS),
  emptyRedis,
  failRedisOver,
  killBroker,
  takeKafkaAway('frozen', 10),
];

export const LONG: readonly Fault[] = [
  ...BAD_RECORDS,
  ...SLIPS,
  rollingRestart,
  lostHead,
  ...SERVICES.map((service) => kill(service)),
  ...CONSUMERS.map((service) => freeze(service)),
  emptyRedis,
  failRedisOver,
  killBroker,
  takeKafkaAway('frozen', 30),
  takeKafkaAway('killed', 30),
];
