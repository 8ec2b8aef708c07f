import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { connectKafkaLog } from '@stile/log';
import kafkajs from 'kafkajs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { triggerCompaction } from './jobs/compaction.ts';
import { countOnDisk, tracedPerson } from './testing/erasure.ts';
import { Replica } from './testing/replica.ts';

const PARTITIONS = 3;
// What Stile sets to an hour and a day, and the minute for which Kafka keeps a replaced file.
const HURRY = {
  'cleanup.policy': 'compact',
  'min.compaction.lag.ms': '0',
  'max.compaction.lag.ms': '1000',
  'file.delete.delay.ms': '0',
};

test("an erased person's bytes leave the broker's disk at compaction, also in partitions that nobody writes to", async () => {
  const { kafka: brokers } = JSON.parse(process.env.TEST_INFRA ?? '');
  const prefix = `t${randomBytes(4).toString('hex')}.`;
  const open = async () =>
    Replica.open(await connectKafkaLog({ brokers, prefix, partitions: PARTITIONS, clientId: 'test' }, () => {}));
  const admin = new kafkajs.Kafka({ brokers, logLevel: kafkajs.logLevel.NOTHING }).admin();
  const replica = await open();
  onTestFinished(() => Promise.all([replica.close(), admin.disconnect()]).then(() => {}));

  const { BROKER, TOPIC } = kafkajs.ConfigResourceTypes;
  const broker = {
    type: BROKER,
    name: String((await admin.describeCluster()).brokers[0].nodeId),
    configNames: ['log.dirs'],
  };
  const directory = (await admin.describeConfigs({ resources: [broker] })).resources[0].configEntries[0].configValue;
  const folders = readdirSync(directory)
    .filter((name) => name.startsWith(prefix))
    .map((name) => join(directory, name));
  const onDisk = (wanted) => countOnDisk(folders, wanted);

  const [erased, kept] = [await tracedPerson(replica), await tracedPerson(replica)];
  await replica.office().forget(erased.person.name);
  expect([onDisk(erased.sealed), onDisk(erased.plain)]).toEqual([7, 0]);

  const configEntries = Object.entries(HURRY).map(([name, value]) => ({ name, value }));
  await admin.alterConfigs({
    resources: ['personal', 'usage'].map((topic) => ({ type: TOPIC, name: prefix + topic, configEntries })),
  });
  let round = 0;
  await vi.waitFor(
    async () => {
      await triggerCompaction(replica.registry.eventStore, PARTITIONS, round++);
      expect([onDisk(erased.sealed), onDisk(kept.sealed)]).toEqual([0, 6]);
    },
    { timeout: 80_000, interval: 1500 },
  );

  const later = await open();
  onTestFinished(() => later.close());
  expect(later.registry.aggregate(erased.person.subject).user.tokens).toMatchObject([{ state: 'revoked' }]);
  expect(later.registry.personal.identity(kept.person.subject)).toEqual(kept.person.identity);
});
