// Replays generated logins with the built command, from Kafka and from an Avro export. See docs/internals/performance.md.
import { mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { cpus, loadavg, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { formatNumber, GENERATED_SERVICES, generateHistory } from '@stile/analysis';
import { DEFAULT_POLICY, SERVICE_PROVIDER_DEFAULTS } from '@stile/assurance';
import { derivedId, type StileEvent } from '@stile/events';
import { connectKafkaLog } from '@stile/log';
import { EventStore } from '@stile/projections';
import { startKafka } from '../infra/index.ts';
import { run, STILE } from '../support/processes.ts';

const LEAST_EVENTS_A_SECOND = 100_000;
const MOST_MEGABYTES = 500;
const EVENTS_IN_APPEND = 5000;
const REPORT_USAGE = `data:text/javascript,process.on('exit',()=>console.error(JSON.stringify(process.resourceUsage())))`;

interface Size {
  readonly logins: number;
  readonly users: number;
}

interface Run extends Size {
  readonly source: 'Kafka' | 'Export';
  readonly events: number;
  readonly wall: number;
  readonly cpu: number;
  readonly megabytes: number;
}

const { values } = parseArgs({
  options: { logins: { type: 'string', default: '1000000' }, users: { type: 'string', default: '50000' } },
});
const [logins, users] = [Number(values.logins), Number(values.users)];
if (!(Number.isInteger(logins / 10) && logins >= 1000 && Number.isInteger(users / 5) && users >= 5)) {
  throw new RangeError('Give --logins a multiple of 10 from 1000 up, and --users a multiple of 5.');
}
const SIZES: readonly Size[] = [
  { logins: logins / 10, users: users / 5 },
  { logins: logins / 10, users },
  { logins, users },
];

/** Gives the number of events that belong to logins. */
async function fill(broker: string, prefix: string, size: Size): Promise<number> {
  const log = await connectKafkaLog({ brokers: [broker], prefix, partitions: 4, clientId: 'bench' }, console.error);
  try {
    await log.ensureTopics();
    const eventStore = new EventStore(log, console.error);
    const serviceProviders = GENERATED_SERVICES.map(({ entityId, minimumLevel }) => ({
      ...SERVICE_PROVIDER_DEFAULTS,
      ...{ entityId, minimumLevel, acs: [], signingCertificates: [] },
    }));
    const policy = { ...DEFAULT_POLICY, serviceProviders };
    const batch: StileEvent[] = [];
    let count = 0;
    let appending = Promise.resolve();
    for (const events of generateHistory({
      ...size,
      policy,
      days: 90,
      end: Date.now() - 3_600_000,
      pseudonymise: derivedId,
    })) {
      count += events.filter((event) => 'login' in event).length;
      if (batch.push(...events) < EVENTS_IN_APPEND) continue;
      await appending;
      appending = eventStore.append(batch.splice(0));
    }
    await appending;
    await eventStore.append(batch);
    return count;
  } finally {
    await log.close();
  }
}

async function timed(
  ...args: string[]
): Promise<Pick<Run, 'wall' | 'cpu' | 'megabytes'> & { readonly stdout: string }> {
  const from = performance.now();
  const { code, stdout, stderr } = await run(process.execPath, ['--import', REPORT_USAGE, STILE, 'log', ...args]);
  if (code !== 0) throw new Error(`stile log ${args[0]} ended with ${code}:\n${stdout.slice(0, 2000)}${stderr}`);
  const usage: NodeJS.ResourceUsage = JSON.parse(stderr.trim().split('\n').at(-1) ?? '');
  const cpu = (usage.userCPUTime + usage.systemCPUTime) / 1e6;
  return { stdout, cpu, wall: (performance.now() - from) / 1000, megabytes: (usage.maxRSS * 1024) / 1e6 };
}

async function measure(broker: string, folder: string, size: Size, index: number): Promise<Run[]> {
  console.error(`Generating ${formatNumber(size.logins)} logins of ${formatNumber(size.users)} users`);
  const prefix = `bench${index}.`;
  const events = await fill(broker, prefix, size);
  const [config, exported] = [join(folder, 'stile.yaml'), join(folder, `export-${index}`)];
  const stores = { kafka: { brokers: [broker], prefix }, redis: { url: 'redis://127.0.0.1:1' } };
  const unused = { baseUrl: 'http://127.0.0.1:1', keys: 'keys', policy: 'policy', upstream: { metadata: 'idp' } };
  writeFileSync(config, JSON.stringify({ ...unused, ...stores }));

  const made = await timed('export', '--format', 'avro', '--table', 'events', '--out', exported, '--config', config);
  const bytes = readdirSync(exported).reduce((sum, name) => sum + statSync(join(exported, name)).size, 0);
  console.error(
    `Exported ${(bytes / 1e6).toFixed(0)} MB in ${made.wall.toFixed(0)} s, with ${made.megabytes.toFixed(0)} MB`,
  );

  const runs: Run[] = [];
  for (const [source, ...args] of [['Export', '--from', exported] as const, ['Kafka', '--config', config] as const]) {
    const { stdout, ...usage } = await timed('replay', '--json', ...args);
    const found = JSON.parse(stdout);
    if (found.logins !== size.logins || found.events !== events) throw new Error(`Replay missed some: ${stdout}`);
    runs.push({ source, ...size, events, ...usage });
  }
  return runs;
}

function report(runs: readonly Run[]): void {
  const row = (cells: readonly string[]): void => console.log(`| ${cells.join(' | ')} |`);
  const whole = (number: number): string => formatNumber(Math.round(number));
  console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.version}, load ${loadavg()[1]?.toFixed(1)}\n`);
  const head = ['From', 'Logins', 'Users', 'Events', 'Wall (s)', 'CPU (s)', 'Events/s', 'Events/CPU s', 'Peak (MB)'];
  row(head);
  row(head.map((_, column) => (column === 0 ? '---' : '---:')));
  for (const { source, events, wall, cpu, megabytes, ...size } of runs) {
    const rates = [events / wall, events / cpu, megabytes].map(whole);
    row([source, ...[size.logins, size.users, events].map(whole), wall.toFixed(1), cpu.toFixed(1), ...rates]);
  }
  const [, small, large] = runs.filter(({ source }) => source === 'Export');
  if (small === undefined || large === undefined) return;
  const times = (name: 'cpu' | 'megabytes'): string => (large[name] / small[name]).toFixed(1);
  console.log(
    `\nFrom an export, ten times the logins take ${times('cpu')} times the CPU and ${times('megabytes')} times the memory.`,
  );
  const rate = large.events / large.wall;
  if (rate >= LEAST_EVENTS_A_SECOND && runs.every(({ megabytes }) => megabytes < MOST_MEGABYTES)) return;
  console.error(
    `That misses the aim of ${formatNumber(LEAST_EVENTS_A_SECOND)} events a second within ${MOST_MEGABYTES} MB.`,
  );
  process.exitCode = 1;
}

const folder = mkdtempSync(join(tmpdir(), 'stile-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
const kafka = await startKafka({ isOptimised: true });
try {
  const runs: Run[] = [];
  for (const [index, size] of SIZES.entries()) runs.push(...(await measure(kafka.address, folder, size, index)));
  report(runs.sort((one, other) => one.source.localeCompare(other.source)));
} finally {
  await kafka.server.stop();
}
