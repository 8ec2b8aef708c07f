import { randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Kafka, logLevel, Partitioners } from 'kafkajs';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { sharedInfra } from '../../../../test/infra/index.ts';
import { freePorts } from '../../../../test/infra/server.ts';
import { eventually, logContract, numbered, readAll, record, textOf } from '../log.contract.ts';
import { positionsContract } from '../positions.contract.ts';
import { TOPICS } from '../topics.ts';
import { loadKafkaJs } from './internals/kafkajs.ts';
import { connectKafkaLog } from './kafka-log.ts';
import { partitionForKey } from './partitioner.ts';

const brokers = sharedInfra().kafka;
const kafka = new Kafka({ brokers, logLevel: logLevel.NOTHING });
const admin = kafka.admin();
const run = `log-${randomUUID()}`;
let logs = 0;
const newOptions = () => ({ brokers, prefix: `${run}-${logs++}.`, partitions: 3, clientId: 'test' });

beforeAll(() => admin.connect());
afterAll(async () => {
  await admin.deleteTopics({
    topics: (await admin.listTopics()).filter((name) => name.startsWith(run)),
    timeout: 30_000,
  });
  await admin.disconnect();
});

async function open(options, report = () => {}) {
  const log = await connectKafkaLog(options, report);
  onTestFinished(() => log.close());
  return log;
}

async function setUp(ownTopics = {}) {
  const options = newOptions();
  const log = await open(options);
  for (const [topic, settings] of Object.entries(ownTopics)) {
    const configEntries = Object.entries(settings).map(([name, value]) => ({ name, value }));
    const topics = [{ topic: options.prefix + topic, numPartitions: 1, replicationFactor: 1, configEntries }];
    await admin.createTopics({ topics, waitForLeaders: false });
  }
  await log.ensureTopics();
  return { log, options, prefix: options.prefix };
}

describe('the contract', () => {
  const create = async () => {
    const { options } = await setUp();
    return (report) => connectKafkaLog(options, report);
  };
  logContract(create);
  positionsContract(create);
});

test('no topic appears by itself, and of two racing processes one creates each', async () => {
  const options = newOptions();
  const [one, other] = [await open(options), await open(options)];
  await expect(one.append([record('requests', 'a')])).rejects.toThrow(/topic is missing. Run "stile policy apply"/);
  expect(await one.missingTopics()).toEqual(TOPICS);

  const created = await Promise.all([one.ensureTopics(), other.ensureTopics()]);
  expect(created.flat().sort()).toEqual(TOPICS.toSorted());
  await one.append([record('requests', 'a')]);
  const { topics } = await admin.fetchTopicMetadata({ topics: [`${options.prefix}requests`] });
  expect(topics[0].partitions).toHaveLength(3);
});

test('seed brokers that hang or refuse are passed over', async () => {
  const silent = createServer((socket) => socket.resume().on('error', () => {})).listen(0, '127.0.0.1');
  onTestFinished(() => void silent.close());
  await once(silent, 'listening');
  for (const port of [silent.address().port, ...(await freePorts(1))]) {
    const log = await open({ ...newOptions(), brokers: [`127.0.0.1:${port}`, ...brokers] });
    expect(await log.missingTopics()).toEqual(TOPICS);
  }
});

test('a broker can be named by an IPv6 address', async () => {
  const log = await open({ ...newOptions(), brokers: brokers.map((each) => each.replace(/[^:]+/, '[::ffff:$&]')) });
  expect(await log.missingTopics()).toEqual(TOPICS);
});

test('asking for more replicas than there are brokers names the setting', async () => {
  const log = await open({ ...newOptions(), replicationFactor: 3 });
  await expect(log.ensureTopics()).rejects.toThrow(/fewer than 3 brokers.*kafka.replicationFactor/);
});

test("a topic made with the broker's defaults is named as misconfigured", async () => {
  const { log, prefix } = await setUp({ assurance: {} });
  expect(await log.misconfiguredTopics()).toEqual([
    expect.stringContaining(`${prefix}assurance has retention.ms=604800000`),
  ]);
});

test("kafkajs's own producer and group consumer exchange records with the log", async () => {
  const { log, prefix } = await setUp();
  const topic = `${prefix}requests`;
  const producer = kafka.producer({ createPartitioner: Partitioners.DefaultPartitioner });
  const consumer = kafka.consumer({ groupId: `${prefix}peer`, maxWaitTimeInMs: 100 });
  onTestFinished(() => Promise.all([producer.disconnect(), consumer.disconnect()]));
  await Promise.all([producer.connect(), consumer.connect()]);
  await producer.send({ topic, messages: [{ key: 'k', value: 'theirs' }] });
  await log.append([record('requests', 'k', 'ours')]);

  const seen = [];
  await consumer.subscribe({ topic, fromBeginning: true });
  await consumer.run({ eachMessage: async ({ message }) => void seen.push(`${message.offset} ${message.value}`) });
  await eventually(() => expect(seen).toEqual(['0 theirs', '1 ours']));
  expect((await readAll(log, 'requests')).map(textOf)).toEqual(['theirs', 'ours']);
});

test('members share the partitions, and hand them over without loss', async () => {
  const { log, options, prefix } = await setUp();
  const [first, second] = [[], []];
  const leaver = await log.consume('requests', 'g', async (each) => void first.push(each));
  await (await open(options)).consume('requests', 'g', async (each) => void second.push(each));
  await log.append(numbered('requests', 60));
  await eventually(() => expect(first.length + second.length).toBe(60));
  const partitionsOf = (seen) => [...new Set(seen.map(({ partition }) => partition))];
  expect([partitionsOf(first).length, partitionsOf(second).length].sort()).toEqual([1, 2]);

  await leaver.stop();
  await log.append(numbered('requests', 60));
  await eventually(async () => {
    const [{ partitions }] = await admin.fetchOffsets({ groupId: `${prefix}g.requests` });
    expect(partitions.reduce((sum, { offset }) => sum + Number(offset), 0)).toBe(120);
  });
  expect(first.length + second.length).toBe(120);
});

test('a handler that outlasts the session does not cost the member its place', async () => {
  const { log, prefix } = await setUp();
  const members = async () => (await admin.describeGroups([`${prefix}g.requests`])).groups[0].members;
  let handled = 0;
  await log.consume('requests', 'g', () => sleep(7500).then(() => void handled++));
  const before = await members();
  await log.append([record('requests', 'slow')]);
  await eventually(() => expect(handled).toBe(1));
  expect(await members()).toEqual(before);
});

test('followers and reads belong to no group', async () => {
  const { log, prefix } = await setUp();
  await (await log.follow(['policy'], () => {})).catchUp();
  await readAll(log, 'policy');
  expect((await admin.listGroups()).groups.filter(({ groupId }) => groupId.startsWith(prefix))).toEqual([]);
});

test('readers start after records that retention has deleted', async () => {
  const { log, prefix } = await setUp({ requests: {} });
  await log.append(numbered('requests', 5));
  // kafkajs deletes records only in a topic that it has looked up.
  await admin.fetchTopicOffsets(`${prefix}requests`);
  await admin.deleteTopicRecords({ topic: `${prefix}requests`, partitions: [{ partition: 0, offset: '5' }] });
  await (await log.follow(['requests'], () => {})).catchUp();
  const seen = [];
  await log.consume('requests', 'g', async (each) => void seen.push(each.offset));
  await log.append([record('requests', 'new')]);
  await eventually(() => expect(seen).toEqual([5]));
});

test('readers cross what compaction has emptied', async () => {
  const eager = { 'min.cleanable.dirty.ratio': '0', 'delete.retention.ms': '0', 'segment.ms': '100' };
  const { log } = await setUp({ personal: { 'cleanup.policy': 'compact', ...eager } });
  await log.append([record('personal', 'kept')]);
  await log.append(numbered('personal', 2000));
  await log.append(numbered('personal', 2000).map(({ key }) => record('personal', key, null)));
  await eventually(async () => {
    // Only a later write closes a segment, and a tombstone goes in the second round of cleaning.
    await sleep(300);
    await log.append([record('personal', 'last')]);
    expect([...new Set((await readAll(log, 'personal')).map(({ key }) => key))].length).toBe(2);
  });

  const seen = [];
  await (await log.follow(['personal'], (batch) => void seen.push(...batch.map(textOf)))).catchUp();
  expect([...new Set(seen)]).toEqual(['kept', 'last']);
});

test('a follower whose topic has lost records never claims to have caught up again', async () => {
  const { log, options, prefix } = await setUp();
  await log.append(numbered('policy', 5));
  const reports = [];
  const follower = await (await open(options, (message) => reports.push(message))).follow(['policy'], () => {});
  await follower.catchUp();
  expect(follower.isBroken()).toBe(false);
  await admin.deleteTopics({ topics: [`${prefix}policy`] });
  await eventually(async () => expect(await log.ensureTopics()).toEqual(['policy']));
  await eventually(() => expect(reports.join()).toContain('has lost records'));
  await log.append(numbered('policy', 9));
  await expect(follower.catchUp()).rejects.toThrow(/has lost records.*Restart/);
  expect(follower.isBroken()).toBe(true);
});

test('batches that the broker compressed are read, followed and consumed, in every codec', async () => {
  const codecs = { requests: 'gzip', decisions: 'snappy', responses: 'lz4', assurance: 'zstd' };
  const { log } = await setUp(
    Object.fromEntries(Object.entries(codecs).map(([topic, codec]) => [topic, { 'compression.type': codec }])),
  );
  const { CompressionCodecs } = await loadKafkaJs();
  const used = [1, 2, 3, 4].map((type) => vi.spyOn(CompressionCodecs, type));
  onTestFinished(() => void vi.restoreAllMocks());
  // Several blocks in each codec, of which some do not shrink.
  const texts = ['small', 'repeated '.repeat(30_000), randomBytes(200_000).toString('base64'), ''];
  for (const topic of Object.keys(codecs)) {
    await log.append(texts.slice(0, 1).map((text) => record(topic, 'k', text)));
    await log.append(texts.slice(1).map((text) => record(topic, 'k', text)));
    const [followed, consumed] = [[], []];
    await (await log.follow([topic], (batch) => void followed.push(...batch))).catchUp();
    await log.consume(topic, 'g', async (each) => void consumed.push(each));
    await eventually(() => expect(consumed).toHaveLength(texts.length));
    for (const records of [await readAll(log, topic), followed, consumed]) {
      expect(records.map((each) => each.damage ?? texts.indexOf(textOf(each)))).toEqual([0, 1, 2, 3]);
    }
  }
  for (const codec of used) expect(codec).toHaveBeenCalled();
});

test('added partitions are followed and consumed, and move no pinned key and no policy', async () => {
  const { log, options, prefix } = await setUp();
  const [followed, consumed] = [[], []];
  const follower = await log.follow(['assurance'], (batch) => void followed.push(...batch));
  await follower.catchUp();
  await log.consume('assurance', 'g', async (each) => void consumed.push(each));
  await admin.createPartitions({
    topicPartitions: ['assurance', 'policy'].map((topic) => ({ topic: prefix + topic, count: 5 })),
  });
  await eventually(async () => expect(await log.partitions(['assurance', 'policy'])).toHaveLength(10));

  await (await open(options)).append([...numbered('assurance', 50), ...numbered('policy', 10)]);
  await follower.catchUp();
  const partitionsOf = (records) => [...new Set(records.map(({ partition }) => partition))].sort();
  expect([followed.length, partitionsOf(followed)]).toEqual([50, [0, 1, 2, 3, 4]]);
  expect(partitionsOf(await readAll(log, 'policy'))).toEqual([0]);
  await eventually(() => expect(new Set(consumed.map(({ key }) => key)).size).toBe(50));

  log.pinPartitions({ assurance: 3 });
  await log.append(numbered('assurance', 50));
  await follower.catchUp();
  expect(followed.slice(50).filter(({ key, partition }) => partition === partitionForKey(key, 3))).toHaveLength(50);
});

test('a topic with fewer partitions than were pinned takes no record, and fails the probe', async () => {
  const { log } = await setUp();
  log.pinPartitions({ usage: 4 });
  await expect(log.append(numbered('usage', 20))).rejects.toMatchObject({ code: 'partitions-changed' });
  await expect(log.probe()).rejects.toThrow(/has 3 partitions, and had 4/);
  expect(await readAll(log, 'usage')).toEqual([]);
});

test('a record that is too large for a topic does not fail the probe', async () => {
  const { log } = await setUp({ requests: { 'max.message.bytes': '1000' } });
  await expect(log.append([record('requests', 'a', 'x'.repeat(2000))])).rejects.toThrow(/larger than/);
  await log.probe();
});

test('a follower does not resume across deleted records of a topic that keeps everything', async () => {
  const { log, prefix } = await setUp();
  await log.append(numbered('policy', 5));
  await admin.fetchTopicOffsets(`${prefix}policy`);
  await admin.deleteTopicRecords({ topic: `${prefix}policy`, partitions: [{ partition: 0, offset: '3' }] });
  expect(await log.partitions(['policy'])).toMatchObject([{ origin: 0, start: 3, end: 5 }]);
  const follower = await log.follow(['policy'], () => {}, { from: [{ topic: 'policy', partition: 0, offset: 2 }] });
  await expect(follower.catchUp()).rejects.toMatchObject({ code: 'records-missing' });
});

test('a member shares a group with one that speaks as the first release did', async () => {
  const { log, prefix } = await setUp();
  const [ours, theirs] = [[], []];
  await log.consume('requests', 'g', async ({ key }) => void ours.push(key));
  // That release used this group id and kafkajs's default assigner.
  const peer = kafka.consumer({ groupId: `${prefix}g.requests`, maxWaitTimeInMs: 100 });
  onTestFinished(() => peer.disconnect());
  await peer.connect();
  await peer.subscribe({ topic: `${prefix}requests`, fromBeginning: true });
  await peer.run({ eachMessage: async ({ message }) => void theirs.push(String(message.key)) });
  await log.append(numbered('requests', 30));
  await eventually(() =>
    expect([...ours, ...theirs].sort()).toEqual(
      numbered('requests', 30)
        .map(({ key }) => key)
        .sort(),
    ),
  );
  expect(Math.min(ours.length, theirs.length)).toBeGreaterThan(0);
});

test('a follower that resumes beyond the end is broken, and stays so when the log grows', async () => {
  const { log } = await setUp();
  await log.append([record('policy', 'a')]);
  const from = (await log.partitions(['policy'])).map(({ topic, partition, end }) => ({
    topic,
    partition,
    offset: end + 1,
  }));
  const seen = [];
  const follower = await log.follow(['policy'], (batch) => void seen.push(...batch), { from });
  await expect(follower.catchUp()).rejects.toThrow(/has lost records/);
  await log.append(numbered('policy', 5));
  await expect(follower.catchUp()).rejects.toThrow(/has lost records/);
  expect([follower.isBroken(), seen]).toEqual([true, []]);
});
