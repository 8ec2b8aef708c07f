import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { Key } from '../../support/keys.ts';
import { type Stile, type Stores, withStile } from '../brokers/stile.ts';
import { person } from '../driver/people.ts';
import { FULL_LOAD, percentile, sample } from '../measure.ts';
import { progress } from '../options.ts';
import { cpuMsOfEndedChildren, cpuMsSinceStart, peakMegabytes } from '../processes.ts';
import { figure, ratio, type Target, table } from '../table.ts';
import { viewTargets } from './growth.ts';

const COMMANDS = 5;
const STEP_UPS = 200;

interface Start {
  readonly seconds: number;
  /** These are of the process that holds the view. The peak includes some step-ups. */
  readonly cpuSeconds: number;
  readonly peakMegabytes: number;
}

export interface Starts {
  readonly label: string;
  readonly cold: Start;
  readonly resumed: Start;
  /** The median CPU of `tokens list` for one person. */
  readonly commandMs: { readonly besideService: number; readonly alone: number };
  readonly snapshotMegabytes: number;
}

async function measureStart(stile: Stile, seconds: number): Promise<Start> {
  const pid = Number(stile.installation.serversOf('loa-decision')[0]?.program?.pid);
  const cpuSeconds = cpuMsSinceStart(pid) / 1000;
  const processes = { 'loa-decision': pid };
  await sample({ ...stile, processes }, 'totp', STEP_UPS, FULL_LOAD);
  return { seconds, cpuSeconds, peakMegabytes: peakMegabytes(pid) };
}

async function measureCommand({ installation }: Stile): Promise<number> {
  const times: number[] = [];
  for (let number = 0; number < COMMANDS; number++) {
    const before = cpuMsOfEndedChildren();
    const listed = await installation.run('tokens', 'list', '--subject', person(number).subject, '--json');
    if (JSON.parse(listed).length !== 1) throw new Error(`The command did not find the one token: ${listed}`);
    times.push(cpuMsOfEndedChildren() - before);
  }
  return percentile(times, 0.5);
}

/** Embedded, the one process serves the portal too. */
export function measureStarts(stores: Stores, key: Key, users: number): Promise<Starts> {
  const label = `${figure(users)} users`;
  progress(`Starts with ${label}`);
  return withStile(stores, key, { users, registry: stores.storage === 'embedded' }, async (stile) => {
    const { installation } = stile;
    const cold = await measureStart(stile, stile.readySeconds);
    const besideService = await measureCommand(stile);
    await installation.stop();
    const alone = await measureCommand(stile);
    const snapshotMegabytes = statSync(join(installation.folder, 'views', 'assurance.sqlite')).size / 1e6;
    const began = performance.now();
    await installation.start();
    const resumed = await measureStart(stile, (performance.now() - began) / 1000);
    return { label, cold, resumed, commandMs: { besideService, alone }, snapshotMegabytes };
  });
}

export function startsTable(all: readonly Starts[]): string {
  const row = (name: string, value: (starts: Starts) => number, digits = 0): string[] => [
    name,
    ...all.map((starts) => figure(value(starts), digits)),
  ];
  const startRows = (how: string, which: 'cold' | 'resumed'): string[][] => [
    row(`Ready ${how} (s)`, (starts) => starts[which].seconds, 1),
    row(`loa-decision's CPU until then (s)`, (starts) => starts[which].cpuSeconds, 1),
    row(`Its peak memory, after ${STEP_UPS} step-ups (MB)`, (starts) => starts[which].peakMegabytes),
  ];
  return table(
    ['Measure', ...all.map(({ label }) => label)],
    [
      ...startRows('without a snapshot', 'cold'),
      ...startRows('from a snapshot', 'resumed'),
      row('`tokens list` beside the service, CPU (ms)', ({ commandMs }) => commandMs.besideService),
      row('`tokens list` alone, CPU (ms)', ({ commandMs }) => commandMs.alone),
      row('The snapshot (MB)', ({ snapshotMegabytes }) => snapshotMegabytes),
    ],
  );
}

export function startsTargets({ label, cold, resumed, commandMs }: Starts, few: Starts): Target[] {
  const peak = Math.max(cold.peakMegabytes, resumed.peakMegabytes);
  return [
    ...viewTargets({ label, readySeconds: cold.seconds, peakMegabytes: peak }),
    { what: `Ready from a snapshot with ${label}`, value: resumed.seconds, rule: 'under', limit: 5, unit: ' s' },
    {
      what: `CPU of a command about one person with ${label} ÷ with ${few.label}`,
      value: ratio(commandMs.besideService + commandMs.alone, few.commandMs.besideService + few.commandMs.alone),
      ...{ rule: 'at most', limit: 1.25, unit: '×' },
    },
  ];
}
