import type { Broker } from '../brokers/broker.ts';
import { FULL_LOAD, percentile, sample } from '../measure.ts';
import { progress } from '../options.ts';
import { megabytesOf } from '../processes.ts';
import { figure, type Target, table } from '../table.ts';

const FIFTH = 8;
const ROUNDS = 5 * FIFTH;
const SHARE_OF_STEP_UPS = 0.1;
/** No CPU is compared here, and verifying all would take as long as the logins. */
const SPOT_CHECKS = { verifyEvery: 50 };

export interface Reading {
  readonly logins: number;
  readonly megabytes: Readonly<Record<string, number>>;
}

export async function measureMemory(broker: Broker, logins: number): Promise<Reading[]> {
  const perRound = Math.ceil(logins / ROUNDS);
  const stepUps = Math.ceil(perRound * SHARE_OF_STEP_UPS);
  const readings: Reading[] = [];
  for (let round = 1; round <= ROUNDS; round++) {
    await sample(broker, 'loa1', perRound - stepUps, FULL_LOAD, SPOT_CHECKS);
    await sample(broker, 'totp', stepUps, FULL_LOAD, SPOT_CHECKS);
    readings.push({ logins: round * perRound, megabytes: megabytesOf(broker.processes) });
    if (round % 4 === 0) progress(`${figure(round * perRound)} logins`);
  }
  return readings;
}

const namesIn = (readings: readonly Reading[]): string[] => Object.keys(readings[0]?.megabytes ?? {});

/** A median, since a heap rises and falls between collections. */
function inFifth(readings: readonly Reading[], name: string, fifth: number): number {
  const megabytes = readings.slice((fifth - 1) * FIFTH, fifth * FIFTH).map((each) => Number(each.megabytes[name]));
  return percentile(megabytes, 0.5);
}

export function memoryTable(readings: readonly Reading[]): string {
  const fifths = [1, 2, 3, 4, 5];
  return table(
    ['Memory (MB), by logins', ...fifths.map((fifth) => `to ${figure(readings[fifth * FIFTH - 1]?.logins)}`)],
    namesIn(readings).map((name) => [name, ...fifths.map((fifth) => figure(inFifth(readings, name, fifth)))]),
  );
}

/** For Stile's own processes. In the first fifth a heap is still finding its size. */
export function memoryTargets(readings: readonly Reading[]): Target[] {
  return namesIn(readings)
    .filter((name) => name.startsWith('serve '))
    .map((name) => ({
      what: `Memory of ${name} over ${figure(readings.at(-1)?.logins)} logins: last fifth ÷ second`,
      value: inFifth(readings, name, 5) / inFifth(readings, name, 2),
      ...{ rule: 'at most', limit: 1.1, unit: '×' },
    }));
}
