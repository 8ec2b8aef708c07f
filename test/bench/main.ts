// npm run bench: whole logins over HTTP on loopback, through Stile and its peers. docs/internals/performance.md gives the method.
import { resolve } from 'node:path';
import { Command } from 'commander';
import { type Broker, bitsOf, makeBrokerKey } from './brokers/broker.ts';
import { chart } from './chart.ts';
import { CONTENDERS, NAMES, type Name } from './contenders.ts';
import type { Scenario } from './driver/logins.ts';
import { FULL_LOAD, loginsFor, sample, warmUp } from './measure.ts';
import { listOption, OUT, prepareProcess, progress, someOf, wholeNumber } from './options.ts';
import { megabytesOf } from './processes.ts';
import { report } from './report.ts';
import { describeMachine, LOADS, type Results, type Row, save } from './results.ts';
import { rsaFloorMs } from './rsa-floor.ts';
import { targetsOf } from './targets.ts';

interface Options {
  readonly only: Name[];
  readonly bits: string[];
  readonly scenarios: Scenario[];
  readonly loads?: (typeof LOADS)[number][];
  readonly warm?: number;
  readonly seconds: number;
  readonly users: number;
  readonly profile?: string;
  readonly sharedInfra?: boolean;
  readonly out: string;
}

const options = new Command('npm run bench --')
  .addOption(listOption('--only <names>', 'the contenders', NAMES))
  .addOption(listOption('--bits <sizes>', "the sizes of the brokers' RSA key", ['2048', '3072']))
  .addOption(listOption('--scenarios <names>', 'the kinds of login', ['loa1', 'totp']))
  .option('--loads <names>', `of ${LOADS}; full always runs (default: all with the first key)`, someOf(LOADS))
  .option('--warm <seconds>', "the warm-up, in place of each contender's own", wholeNumber(0, 1800))
  .option('--seconds <seconds>', 'about how long each measurement takes', wholeNumber(1, 60), 6)
  .option('--users <count>', "the users in Stile's view", wholeNumber(100, 1_000_000), 30_000)
  .option('--profile <folder>', 'leave CPU profiles of Stile at full load', (path) => resolve(path))
  .option('--shared-infra', 'use the Kafka and Redis of TEST_INFRA, and leave their CPU out')
  .addOption(OUT)
  .parse()
  .opts<Options>();

async function measure(name: Name, broker: Broker, isFirstKey: boolean): Promise<Row[]> {
  const { seconds, loads = isFirstKey ? LOADS : [] } = options;
  const bits = bitsOf(broker.key);
  const scenarios = options.scenarios.filter((scenario) => scenario === 'loa1' || broker.grantsLevels);
  const warm = options.warm ?? CONTENDERS[name].warmUp[isFirstKey ? 0 : 1];
  progress(`${CONTENDERS[name].label}, RSA-${bits}: warming up for ${warm} s`);
  const rows: Row[] = [];
  for (const [scenario, rounds] of await warmUp(broker, scenarios, warm)) {
    progress(`${CONTENDERS[name].label}, RSA-${bits}: measuring ${scenario}`);
    const lasting = (perSecond: number): number => loginsFor(broker, scenario, perSecond, seconds);
    const floorMs = rsaFloorMs(broker.key);
    const profile = `${name}-${bits}-${scenario}`;
    const full = await sample(broker, scenario, lasting(Number(rounds.at(-1)?.perSecond)), FULL_LOAD, { profile });
    const megabytes = megabytesOf(broker.processes);
    const perSecond = full.perSecond / 2;
    const half = loads.includes('half') ? await sample(broker, scenario, lasting(perSecond), { perSecond }) : undefined;
    const alone = lasting(perSecond / 4);
    const single = loads.includes('single') ? await sample(broker, scenario, alone, { clients: 1 }) : undefined;
    const warmUpCpuMs = rounds.map(({ cpuMs }) => cpuMs);
    rows.push({ name, bits, scenario, floorMs, warmUpCpuMs, full, single, half, megabytes });
  }
  return rows;
}

prepareProcess();
const results: Results = { machine: describeMachine(), versions: {}, failures: {}, rows: [] };
const keys = await Promise.all(options.bits.map((bits) => makeBrokerKey(Number(bits))));
for (const name of options.only) {
  progress(`${CONTENDERS[name].label}: starting`);
  try {
    results.versions[name] = await CONTENDERS[name].contender(options)(keys, async (broker) => {
      results.rows.push(...(await measure(name, broker, broker.key === keys[0])));
    });
  } catch (error) {
    console.error(error);
    results.failures[name] = (error as Error).message.split('\n')[0];
    process.exitCode = 1;
  }
  // After each, so that a run that is cut short leaves what it has.
  save(options.out, 'logins.json', { ...results, targets: targetsOf(results.rows) });
  save(options.out, 'logins.svg', chart(results.rows));
  save(options.out, 'logins.md', report(results));
}
progress(`Wrote logins.json, logins.svg and logins.md to ${options.out}`);
console.log(report(results));
