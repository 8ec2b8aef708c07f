// npm run bench: whole logins over HTTP on loopback. docs/performance.md gives the method.
import { availableParallelism, cpus, loadavg } from 'node:os';
import { Command, InvalidArgumentError, Option } from 'commander';
import { CLIENTS, type Figures, MODES, type Mode, measure } from './measure.ts';
import { report } from './report.ts';

const MOST_LOGINS = 5000;

function parseCount(text: string): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= MOST_LOGINS) return Number(text);
  throw new InvalidArgumentError(`Give a number from 1 to ${MOST_LOGINS}.`);
}

const command = new Command('npm run bench --')
  .addOption(new Option('--mode <mode>', 'measure only this mode').choices(MODES))
  .option('--logins <count>', 'logins of each kind over which CPU is measured', parseCount, 200)
  .parse();
const { mode: only, logins } = command.opts<{ mode?: Mode; logins: number }>();
if (process.platform !== 'linux') command.error('The benchmark reads /proc, so it needs Linux.');

// By way of exit, which ends the servers.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const [load = 0] = loadavg();
const runs: Figures[] = [];
for (const mode of only ? [only] : MODES) {
  console.error(`Measuring ${mode} mode…`);
  runs.push(await measure(mode, logins));
}

const machine = `${availableParallelism()} cores of ${cpus()[0]?.model.trim()}, Node ${process.versions.node}`;
console.log(`${machine}, load ${load.toFixed(1)} at the start. CPU is over ${logins} logins by ${CLIENTS} clients.\n`);
console.log(report(runs));
