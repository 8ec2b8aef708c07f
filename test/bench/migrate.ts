// Times `stile migrate stepup` on a dump of Stepup's token table: the first run, a second, and one with a newer export.
// Usage: npm run bench:migrate [-- TOKENS [embedded|clustered]]. Clustered starts Kafka and Redis, unless TEST_INFRA is set.
import { readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { sharedInfra, startInfra } from '../infra/index.ts';
import { type Infra, Installation, Program, ServiceProvider, succeed } from '../support/index.ts';
import { STILE } from '../support/processes.ts';
import { StepupExport, type StepupToken, stepupToken } from '../support/stepup-export.ts';
import { peakMegabytes } from './processes.ts';

const MOST_SECONDS = 120;
const INSTITUTIONS = Array.from({ length: 50 }, (_, number) => `campus${number}.example`);
const TICKS_PER_SECOND = 100;

const size = Number(process.argv[2] ?? 200_000);
const modes = process.argv[3] === undefined ? ['embedded', 'clustered'] : [process.argv[3]];
if (!Number.isInteger(size) || size < 100) throw new Error('Give the number of tokens as a whole number, from 100.');
if (modes.some((mode) => mode !== 'embedded' && mode !== 'clustered'))
  throw new Error('The modes are embedded and clustered.');

/** Each has an owner of its own, which is the most work. */
function tokenOf(number: number): StepupToken {
  const institution = INSTITUTIONS[number % INSTITUTIONS.length] ?? '';
  const [type = '', identifier = ''] =
    [
      ['sms', `+31 (0) 6${String(number).padStart(8, '0')}`],
      ['yubikey', String(number).padStart(8, '0')],
      ['tiqr', `sk2m1p-${number.toString(36)}`],
    ][number % 3] ?? [];
  return stepupToken(`urn:collab:person:${institution}:S${number}`, type, identifier, {
    institution,
    vetted: number % 10 > 0,
  });
}

interface Figures {
  readonly seconds: number;
  readonly 'CPU seconds': number;
  readonly 'peak MB': number;
}

/** Of the command's process, from its start to its end. CPU and memory are as last seen, on Linux. */
async function time(args: readonly string[], expected: string): Promise<Figures> {
  const started = performance.now();
  const program = new Program(process.execPath, [STILE, ...args]);
  let [cpu, peak] = [Number.NaN, Number.NaN];
  const watch = setInterval(() => {
    try {
      const [user, system] =
        readFileSync(`/proc/${program.pid}/stat`, 'utf8').split(') ')[1]?.split(' ').slice(11, 13) ?? [];
      [cpu, peak] = [(Number(user) + Number(system)) / TICKS_PER_SECOND, peakMegabytes(program.pid ?? 0) || peak];
    } catch {
      // It has just ended.
    }
  }, 100);
  const output = await succeed(program.ended).finally(() => clearInterval(watch));
  if (!output.includes(expected)) throw new Error(`Expected "${expected}", but got:\n${output}`);
  const seconds = Math.round((performance.now() - started) / 100) / 10;
  return { seconds, 'CPU seconds': Math.round(cpu * 10) / 10, 'peak MB': Math.round(peak) };
}

async function measure(storage: 'embedded' | Infra): Promise<Record<string, Figures>> {
  const installation = new Installation({ serviceProviders: [], storage });
  try {
    await installation.install();
    const stepup = new StepupExport(join(installation.folder, 'export'), [new ServiceProvider('wiki')], INSTITUTIONS);
    const command = [...stepup.command, '--replace-policy', '--config', installation.config];
    const tokens = Array.from({ length: size }, (_, number) => tokenOf(number));
    stepup.dump(tokens);
    const first = await time(command, `Tokens: ${size} new, 0 newly vetted, 0 unchanged, 0 revoked, 0 left out.`);
    const second = await time(command, 'Nothing changed.');

    const turnover = Math.floor(size / 100);
    stepup.dump([
      ...tokens.slice(turnover),
      ...Array.from({ length: turnover }, (_, number) => tokenOf(size + number)),
    ]);
    const newer = await time(
      command,
      `${turnover} new, 0 newly vetted, ${size - turnover} unchanged, ${turnover} revoked`,
    );

    const { name, type } = tokenOf(size - 1);
    const held = JSON.parse(await installation.run('tokens', 'list', '--json', '--subject', name.toLowerCase()));
    if (held.length !== 1 || held[0].type !== type)
      throw new Error(`The last token is not in the log: ${JSON.stringify(held)}`);
    return { 'first run': first, 'second run': second, 'newer export, 1% new and 1% gone': newer };
  } finally {
    await installation.remove();
  }
}

console.log(`${size} tokens, ${cpus().length} cores, Node ${process.version}.`);
let slowest = 0;
for (const mode of modes) {
  const own = mode === 'clustered' && !process.env.TEST_INFRA ? await startInfra({ isOptimised: true }) : undefined;
  try {
    const figures = await measure(mode === 'embedded' ? 'embedded' : (own ?? sharedInfra()));
    console.log(mode);
    console.table(figures);
    slowest = Math.max(slowest, ...Object.values(figures).map(({ seconds }) => seconds));
  } finally {
    await own?.stop();
  }
}
console.log(`The slowest run is ${slowest < MOST_SECONDS ? 'under' : 'NOT under'} ${MOST_SECONDS} seconds.`);
process.exitCode = slowest < MOST_SECONDS ? 0 : 1;
