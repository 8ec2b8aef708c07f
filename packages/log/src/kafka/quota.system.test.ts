import { randomUUID } from 'node:crypto';
import { beforeAll, expect, test } from 'vitest';
import { sharedInfra } from '../../../../test/infra/index.ts';
import { setQuota } from '../../../../test/infra/kafka.ts';
import { readAll, record } from '../log.contract.ts';
import { connectKafkaLog } from './kafka-log.ts';

const brokers = sharedInfra().kafka;
const run = `quota-${randomUUID()}`;
/** A broker averages over ten seconds, so each further 10,000 bytes cost a second. */
const BYTES_PER_SECOND = 10_000;
const sized = (topic, seconds) => record(topic, 'k', 'x'.repeat((10 + seconds) * BYTES_PER_SECOND));

async function open(onTestFinished, name) {
  const reports = [];
  const options = { brokers, prefix: `${run}.`, partitions: 1, clientId: `${run}-${name}` };
  const log = await connectKafkaLog(options, (message) => reports.push(message));
  onTestFinished(() => log.close());
  await log.ensureTopics();
  return { log, reports };
}

beforeAll(() =>
  setQuota(
    brokers[0],
    BYTES_PER_SECOND,
    ['waits', 'fails', 'follows'].map((name) => `${run}-${name}`),
  ),
);

test.concurrent('an append waits out a throttle that is longer than its time-out', async ({ onTestFinished }) => {
  const { log, reports } = await open(onTestFinished, 'waits');
  await log.append([sized('requests', 8)]);
  await log.append([record('requests', 'next')]);
  expect(reports).toEqual([expect.stringMatching(/^A quota on Kafka throttles the client .*-waits for [6-9] s/)]);
  const [first, second, ...duplicates] = await readAll((await open(onTestFinished, 'free')).log, 'requests');
  expect([second.timestamp - first.timestamp > 5000, duplicates]).toEqual([true, []]);
});

test.concurrent('a throttle of minutes fails appends and the probe, by name', async ({ onTestFinished }) => {
  const { log } = await open(onTestFinished, 'fails');
  await log.append([sized('decisions', 80)]);
  const throttled = { code: 'log-throttled', message: expect.stringMatching(/a quota throttles .* for \d\d s/) };
  await expect(log.append([record('decisions', 'next')])).rejects.toMatchObject(throttled);
  await expect(log.probe()).rejects.toMatchObject(throttled);
});

test.concurrent('a follower that a quota holds up says so', async ({ onTestFinished }) => {
  await (await open(onTestFinished, 'free')).log.append([sized('assurance', 40)]);
  const follower = await (await open(onTestFinished, 'follows')).log.follow(['assurance'], () => {});
  await expect(follower.catchUp()).rejects.toThrow(/stood still .* a quota throttles/);
});
