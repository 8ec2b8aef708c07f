// npm run bench:kafka: the Kafka adapter of this checkout against that of another commit, taking turns on one broker.
import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { build } from 'esbuild';
import { startKafka } from '../infra/index.ts';
import { withAdmin } from '../infra/kafka.ts';
import { run } from '../infra/server.ts';

const { values } = parseArgs({
  options: {
    against: { type: 'string', default: '320c986' },
    rounds: { type: 'string', default: '3' },
    records: { type: 'string', default: '400000' },
    broker: { type: 'string' },
  },
});
const root = fileURLToPath(new URL('../..', import.meta.url));
// Inside the checkout, where the bundles find kafkajs.
const folder = join(root, '.cache', `bench-kafka-${process.pid}`);
const ADAPTER = 'packages/log/src/kafka/kafka-log.ts';
type Figures = Record<string, number>;

async function bundle(name: string, source: string): Promise<string> {
  const outfile = join(folder, `${name}.mjs`);
  await build({
    entryPoints: [join(root, 'test/bench/kafka-adapter-load.ts')],
    alias: { '@stile/log': join(source, ADAPTER) },
    packages: 'external',
    bundle: true,
    platform: 'node',
    format: 'esm',
    outfile,
  });
  return outfile;
}

async function measure(program: string, broker: string): Promise<Figures> {
  const prefix = `bench-${randomUUID()}.`;
  const result = join(folder, `${prefix}json`);
  await run(process.execPath, [program, broker, prefix, values.records, result]);
  await withAdmin([broker], async (admin) => {
    const topics = (await admin.listTopics()).filter((name) => name.startsWith(prefix));
    await admin.deleteTopics({ topics, timeout: 30_000 });
  });
  return JSON.parse(readFileSync(result, 'utf8'));
}

function median(rounds: readonly Figures[], name: string): number {
  const sorted = rounds.map((figures) => figures[name] ?? 0).sort((one, other) => one - other);
  return ((sorted[(sorted.length - 1) >> 1] ?? 0) + (sorted[sorted.length >> 1] ?? 0)) / 2;
}

const kafka = values.broker ? undefined : await startKafka({ isOptimised: true });
try {
  mkdirSync(folder, { recursive: true });
  const input = execFileSync('git', ['archive', values.against, 'packages/log/src'], { cwd: root });
  execFileSync('tar', ['-x', '-C', folder], { input });
  const broker = values.broker ?? kafka?.address ?? '';
  const [theirs, ours] = [await bundle('theirs', folder), await bundle('ours', root)];
  // Warms the broker up.
  if (kafka) await measure(theirs, broker);
  const before: Figures[] = [];
  const after: Figures[] = [];
  for (let round = 0; round < Number(values.rounds); round++) {
    before.push(await measure(theirs, broker));
    after.push(await measure(ours, broker));
  }
  console.log(`| | ${values.against} | This checkout | Ratio |\n|---|---|---|---|`);
  for (const name of Object.keys(before[0] ?? {})) {
    const [old, now] = [median(before, name), median(after, name)];
    console.log(`| ${name} | ${+old.toPrecision(3)} | ${+now.toPrecision(3)} | ${(now / old).toFixed(2)} |`);
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
  await kafka?.server.stop();
}
