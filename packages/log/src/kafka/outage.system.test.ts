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

    await mend();
    await patiently(() => late.append([record('requests', 'late')]));
    await patiently(() => log.append([record('requests', 'after')]));
    await patiently(() => follower.catchUp());
    const all = new Set(['before', 'late', 'after']);
    expect(followed).toEqual(all);
    await patiently(() => expect([consumed, consumer.isHealthy()]).toEqual([all, true]));
  },
);
