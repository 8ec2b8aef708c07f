// One round of kafka-adapter.ts, in a process of its own. It uses only what the log port has had since its release.
import { randomBytes, randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { connectKafkaLog } from '@stile/log';

const [broker = '', prefix = '', count = '', resultFile = ''] = process.argv.slice(2);
const log = await connectKafkaLog({ brokers: [broker], prefix, partitions: 12, clientId: 'bench' }, console.error);
const value = randomBytes(200);
const figures: Record<string, number> = {};

async function cpuMicroseconds(work: () => Promise<unknown>): Promise<number> {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return user + system;
}

/** Runs the operation so many times, in `lanes` loops side by side, after half as many to warm up. */
async function repeat(name: string, times: number, lanes: number, operation: () => Promise<void>): Promise<void> {
  const latencies: number[] = [];
  const loop = async (total: number): Promise<void> => {
    for (let left = total / lanes; left > 0; left--) {
      const start = performance.now();
      await operation();
      latencies.push(performance.now() - start);
    }
  };
  const inLanes = (total: number): Promise<unknown> => Promise.all(Array.from({ length: lanes }, () => loop(total)));
  await inLanes(times / 2);
  latencies.length = 0;
  figures[`${name}: CPU, µs`] = (await cpuMicroseconds(() => inLanes(times))) / latencies.length;
  figures[`${name}: median, ms`] = latencies.sort((one, other) => one - other)[latencies.length >> 1] ?? 0;
}

await log.ensureTopics();
const waiting = new Map<string, () => void>();
await log.consume('requests', 'bench', async ({ key }) => waiting.get(key)?.());
const follower = await log.follow(['assurance', 'personal', 'usage'], () => {});

async function appendAndConsume(): Promise<void> {
  const key = randomUUID();
  const handled = new Promise<void>((resolve) => waiting.set(key, resolve));
  await Promise.all([log.append([{ topic: 'requests', key, value }]), handled]);
  waiting.delete(key);
}

await repeat('Append and consume, one at a time', 600, 1, appendAndConsume);
await repeat('Append and consume, 32 at once', 6400, 32, appendAndConsume);
await repeat('Catch up', 600, 1, () => follower.catchUp());
await follower.stop();

const records = Number(count);
for (let written = 0; written < records; written += 2000) {
  await log.append(Array.from({ length: 2000 }, () => ({ topic: 'assurance', key: randomUUID(), value })));
}
let seen = 0;
const rebuild = async (): Promise<void> => {
  const rebuilding = await log.follow(['assurance'], (batch) => {
    seen += batch.length;
  });
  await rebuilding.catchUp();
};
figures['Follow from the start: CPU a record, µs'] = (await cpuMicroseconds(rebuild)) / seen;
if (seen < records) throw new Error(`The follower saw ${seen} of ${records} records.`);

await sleep(1000);
figures['Idle consumer and follower: CPU a second, µs'] = (await cpuMicroseconds(() => sleep(4000))) / 4;
await log.close();
writeFileSync(resultFile, JSON.stringify(figures));
