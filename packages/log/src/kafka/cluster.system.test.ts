import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { type KafkaCluster, startKafkaCluster } from '../../../../test/infra/index.ts';
import { withAdmin } from '../../../../test/infra/kafka.ts';
import { numbered, record } from '../log.contract.ts';
import { TOPICS } from '../topics.ts';
import { connectKafkaLog } from './kafka-log.ts';

let kafka: KafkaCluster;
beforeAll(async () => {
  kafka = await startKafkaCluster();
});
afterAll(() => kafka?.stop());

const patiently = (check) => vi.waitFor(check, { timeout: 90_000, interval: 200 });

async function open(prefix, reports = []) {
  const options = { brokers: kafka.addresses, prefix, partitions: 3, clientId: 'test' };
  const log = await connectKafkaLog(options, (message) => reports.push(message));
  onTestFinished(() => log.close());
  return log;
}

const codesOf = async (log) => [...new Set((await log.scan()).map(({ code }) => code))].sort();

test('a broker that is down is named, and stops neither new topics nor readers', { timeout: 240_000 }, async () => {
  const topics = [
    { topic: 'stranger', replicaAssignment: [{ partition: 0, replicas: [3] }] },
    { topic: 'old.usage', replicaAssignment: [{ partition: 0, replicas: [3] }] },
    {
      topic: 'strict.requests',
      replicaAssignment: [{ partition: 0, replicas: [1, 3] }],
      configEntries: [{ name: 'min.insync.replicas', value: '2' }],
    },
  ];
  await withAdmin(kafka.addresses, (admin) => admin.createTopics({ topics, waitForLeaders: false, timeout: 30_000 }));
  const [old, strict] = [await open('old.'), await open('strict.')];
  await old.ensureTopics();
  await strict.ensureTopics();
  const consumed = new Set();
  await old.consume('requests', 'g', async ({ key }) => void consumed.add(key));
  const follower = await old.follow(['requests'], () => {});

  await kafka.brokers[2].server.kill();
  await patiently(async () =>
    expect(await codesOf(old)).toEqual(['kafka-few-replicas', 'kafka-no-leader', 'kafka-replicas-behind']),
  );
  await patiently(() => old.append(numbered('requests', 30)));
  await patiently(() => follower.catchUp());
  await patiently(() => expect(consumed.size).toBe(30));

  const reports = [];
  const fresh = await open('new.', reports);
  expect(await fresh.ensureTopics()).toEqual(TOPICS);
  expect(reports).toEqual([expect.stringContaining("Only 2 of Kafka's 3 brokers")]);

  await expect(old.append([record('usage', 'a')])).rejects.toThrow(/has no leader/);
  await expect(old.probe()).rejects.toThrow(/old.usage has no leader/);
  await expect(strict.append([record('requests', 'a')])).rejects.toThrow(/too few replicas are in sync/);
  await expect(strict.probe()).rejects.toThrow(/too few replicas are in sync/);

  await kafka.brokers[2].server.restart();
  await patiently(() => Promise.all([old.probe(), strict.probe()]));
  expect(await patiently(() => fresh.scan())).toContainEqual({
    severity: 'warning',
    code: 'kafka-few-replicas',
    message: expect.stringContaining('new.assurance has a replication factor of 2, and this cluster can hold 3'),
  });
});
