import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { startKafka } from '../../../../test/infra/index.ts';
import { readAll, record } from '../log.contract.ts';
import { connectKafkaLog } from './kafka-log.ts';

let kafka: Awaited<ReturnType<typeof startKafka>>;
beforeAll(async () => {
  kafka = await startKafka();
});
afterAll(() => kafka?.server.stop());

const patiently = (check) => vi.waitFor(check, { timeout: 60_000, interval: 100 });

test.each([
  ['hangs', () => kafka.server.freeze(), () => kafka.server.thaw()],
  ['is killed', () => kafka.server.kill(), () => kafka.server.restart()],
])(
  'while Kafka %s all operations name it and fail, and then they recover',
  { timeout: 180_000 },
  async (how, fail, mend) => {
    const reports = [];
    const open = async () => {
      const options = { brokers: [kafka.address], prefix: `${how.at(0)}.`, partitions: 2, clientId: 'test' };
      const log = await connectKafkaLog(options, (message) => reports.push(message));
      onTestFinished(() => log.close());
      return log;
    };
    const log = await open();
    await log.ensureTopics();
    const [consumed, followed] = [new Set(), new Set()];
    const consumer = await log.consume('requests', 'g', async ({ key }) => void consumed.add(key));
    const follower = await log.follow(['requests'], (batch) => {
      for (const { key } of batch) followed.add(key);
    });
    await log.append([record('requests', 'before')]);
    const leaving = await open();
    await leaving.consume('decisions', 'g', async () => {});

    await fail();
    const late = await open();
    const refused = { name: 'LogError', message: expect.stringContaining(kafka.address) };
    const operations = [
      log.append([record('decisions', 'during')]),
      follower.catchUp(),
      late.missingTopics(),
      late.ensureTopics(),
      late.consume('responses', 'g', async () => {}),
      readAll(late, 'requests'),
    ];
    await Promise.all([leaving.close(), ...operations.map((each) => expect(each).rejects.toMatchObject(refused))]);
    await patiently(() => expect(consumer.isHealthy()).toBe(false));
    expect(reports).not.toEqual([]);
    await expect(log.probe()).rejects.toMatchObject(refused);

    await mend();
    await patiently(() => log.probe());
    await patiently(() => late.append([record('requests', 'late')]));
    await patiently(() => log.append([record('requests', 'after')]));
    await patiently(() => follower.catchUp());
    const all = new Set(['before', 'late', 'after']);
    expect(followed).toEqual(all);
    await patiently(() => expect([consumed, consumer.isHealthy()]).toEqual([all, true]));
  },
);

test("a bit that flips on the broker's disk is named to every kind of reader", async () => {
  const log = await connectKafkaLog(
    { brokers: [kafka.address], prefix: 'd.', partitions: 1, clientId: 'test' },
    () => {},
  );
  onTestFinished(() => log.close());
  await log.ensureTopics();
  for (const key of ['first', 'second', 'third']) await log.append([record('assurance', key)]);
  const segment = join(kafka.server.directory, 'data', 'd.assurance-0', `${'0'.repeat(20)}.log`);
  const bytes = readFileSync(segment);
  bytes[bytes.lastIndexOf('second')] ^= 1;
  writeFileSync(segment, bytes, { flag: 'r+' });

  const [followed, consumed] = [[], []];
  await (await log.follow(['assurance'], (batch) => void followed.push(...batch))).catchUp();
  await log.consume('assurance', 'g', async (each) => void consumed.push(each));
  await patiently(() => expect(consumed).toHaveLength(3));
  for (const records of [await readAll(log, 'assurance'), followed, consumed]) {
    expect(records.map(({ key, damage }) => damage?.reason ?? key)).toEqual([
      'first',
      'In partition 0 of assurance, the batch at offset 1 fails its checksum.',
      'third',
    ]);
  }
});
