import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { STATE_TOPICS } from '@stile/projections';
import kafkajs from 'kafkajs';
import { expect, onTestFinished, test } from 'vitest';
import { Installation, LOA1, LOA2, ServiceProvider, testInfra, User, until } from '../support/index.ts';
import { addPartitions, deleteRecords, deleteTopic, withKafkaAdmin, withLog } from '../support/storage-faults.ts';
import { SLOW, useFederation } from '../support/suite.ts';

const grades = new ServiceProvider('grades', { policy: { minimumLevel: 2 } });
const wiki = new ServiceProvider('wiki');
const federation = useFederation({ serviceProviders: [grades], users: { vetted: 40 }, replicas: 1 });
const { kafka } = testInfra();
const usersOf = (count) => Array.from({ length: count }, () => federation.user());

async function expectFailure(cause, ...command) {
  const { code, stdout, stderr } = await federation.attempt(...command);
  expect([code, stdout + stderr]).toEqual([1, expect.stringMatching(cause)]);
}

async function expectOnly(kept, revoked) {
  expect((await federation.stepUp(grades, kept)).classRef).toBe(LOA2);
  for (const user of revoked) expect((await federation.answer(grades, user)).status).toBe('Requester/NoAuthnContext');
}

test('added partitions are named, move no key, and lose no revocation', SLOW, async () => {
  const revoked = usersOf(5);
  await addPartitions(kafka, `${federation.prefix}assurance`, 7);
  await Promise.all(revoked.map(({ subject }) => federation.run('tokens', 'revoke', '--subject', subject)));
  await federation.stop();
  await federation.start();
  await expectOnly(federation.user(), revoked);
  await expectFailure(/assurance has 7 partitions, and the log was made with 4.*\(partitions-changed\)/, 'check');
  await federation.run('log', 'repair');
  await federation.run('check');
});

test('a deleted topic is noticed, also once it is made anew, and a backup mends it', SLOW, async () => {
  const revoked = federation.user();
  await federation.run('tokens', 'revoke', '--subject', revoked.subject);
  const backup = join(federation.folder, 'before.jsonl.gz');
  await federation.run('backup', 'create', backup);
  await federation.stop();
  await deleteTopic(federation, 'assurance');

  await expectFailure(/Topics are missing \(assurance\).*\(records-missing\)/, 'check');
  await expect(federation.importTokens([revoked])).rejects.toThrow(/these were deleted/);
  await withLog(federation, ({ log }) => log.ensureTopics());
  await expect(federation.importTokens([revoked])).rejects.toThrow(/lost records: assurance/);
  await expectFailure(/lost records: assurance/, 'check');

  expect(await federation.run('log', 'repair', '--from', backup)).not.toMatch(/^loss/m);
  await federation.start();
  await expectOnly(federation.user(), [revoked]);
  await federation.run('check');
});

test('records that were deleted from a compacted topic are noticed, and a backup mends it', SLOW, async () => {
  const backup = join(federation.folder, 'secrets.jsonl.gz');
  await federation.run('backup', 'create', backup);
  await federation.stop();
  const name = `${federation.prefix}personal`;
  const setPolicy = (value) =>
    withKafkaAdmin(kafka, async (admin) => {
      const resource = { type: kafkajs.ConfigResourceTypes.TOPIC, name };
      const { resources } = await admin.describeConfigs({ resources: [resource], includeSynonyms: false });
      const own = resources[0].configEntries.filter(({ isDefault }) => !isDefault);
      const configEntries = own.map(({ configName, configValue }) => ({
        name: configName,
        value: configName === 'cleanup.policy' ? value : configValue,
      }));
      await admin.alterConfigs({ validateOnly: false, resources: [{ ...resource, configEntries }] });
    });
  await setPolicy('delete');
  await until('the records to be deleted', () =>
    deleteRecords(federation, 'personal').then(
      () => true,
      () => false,
    ),
  );
  await setPolicy('compact');

  await expectFailure(/lost records: personal/, 'check');
  await federation.run('log', 'repair', '--from', backup, '--accept-loss');
  await federation.start();
  await expectOnly(federation.user(), []);
});

test('a lost policy is not replaced by the file unasked, and running services take the next', SLOW, async () => {
  await deleteRecords(federation, 'policy');
  await expectFailure(/lost records: policy/, 'policy', 'apply');
  expect(await federation.run('log', 'repair', '--accept-loss')).toMatch(/Run stile policy apply next/);
  await expectFailure(/policy in the log cannot be read/, 'check');

  federation.writePolicy([grades, wiki]);
  expect(await federation.run('policy', 'apply')).toMatch(/version 2 is in force/);
  await federation.start();
  expect((await federation.answer(wiki, new User('no token'))).classRef).toBe(LOA1);
});

test(
  'keys that moved under a writer that follows the partition count are named, and a restore mends it',
  SLOW,
  async () => {
    const users = usersOf(12);
    await federation.stop();
    await addPartitions(kafka, `${federation.prefix}assurance`, 9);
    const heads = new Map(
      (await federation.events()).filter(({ type }) => type === 'TokenVetted').map((each) => [each.tokenId, each]),
    );
    const ids = await Promise.all(users.slice(0, 5).map(async (user) => (await federation.tokensOf(user))[0].id));
    await withLog(federation, async (eventStore) => {
      eventStore.log.pinPartitions({ assurance: 9 });
      await eventStore.append(
        ids.map((tokenId) => {
          const { id, subject, version } = heads.get(tokenId);
          const envelope = {
            id: tokenId,
            time: Date.now(),
            cause: null,
            traceparent: null,
            actor: { kind: 'command', id: null },
          };
          return {
            type: 'TokenSuspended',
            ...envelope,
            subject,
            version: version + 1,
            follows: id,
            tokenId,
            note: null,
          };
        }),
      );
      await eventStore.identity.recordEnds(STATE_TOPICS);
    });
    await expectFailure(/\(records-misplaced\)/, 'check');

    const backup = join(federation.folder, 'moved.jsonl.gz');
    await federation.run('backup', 'create', backup);
    federation.write(
      'stile.yaml',
      readFileSync(federation.config, 'utf8').replaceAll(federation.prefix, `${federation.prefix}new.`),
    );
    await federation.run('backup', 'restore', backup);
    await federation.start();
    await expectOnly(users.at(-1), users.slice(0, 5));
    await federation.run('check');
  },
);

test('a log that has lost its identity is not given a new one unasked', SLOW, async () => {
  const lost = new Installation({ serviceProviders: [grades] });
  onTestFinished(() => lost.remove());
  await lost.install();
  await lost.run('policy', 'apply');
  await deleteTopic(lost, 'schemas');
  await expect(lost.importTokens([new User()])).rejects.toThrow(/missing \(schemas\).*\(records-missing\)/);
  await expect(lost.run('log', 'repair')).rejects.toThrow(/cannot tell what is lost/);
  await lost.run('log', 'repair', '--accept-loss');
  await lost.run('check');
});
