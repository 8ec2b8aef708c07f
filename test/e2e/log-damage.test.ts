import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { newId } from '@stile/events';
import { expect, test } from 'vitest';
import { LOA1, LOA2, ServiceProvider, User, until } from '../support/index.ts';
import { deleteRecords, withLog } from '../support/storage-faults.ts';
import { SLOW, useFederation } from '../support/suite.ts';

const wiki = new ServiceProvider('wiki');
const grades = new ServiceProvider('grades', { policy: { minimumLevel: 2 } });
const federation = useFederation({ serviceProviders: [wiki, grades], users: { vetted: 10 }, replicas: 1 });
const decision = () => federation.serversOf('loa-decision')[0];
const whenUnready = (code) => until(code, async () => (await decision().ops('/readyz')).body.includes(code), 60_000);

async function expectFailure(cause, ...command) {
  const { code, stdout, stderr } = await federation.attempt(...command);
  expect([code, stdout + stderr]).toEqual([1, expect.stringMatching(cause)]);
}

async function expectRefused(user) {
  expect((await federation.answer(grades, user)).status).not.toBe('Success');
}

async function restart() {
  await federation.stop();
  await federation.start();
}

test.each(['subject', 'personal'])('another %s.key is refused by serve, check and a writer', SLOW, async (name) => {
  const [server] = federation.serversOf(name === 'subject' ? 'protocol-front' : 'loa-decision');
  const files = [join(federation.folder, 'keys'), server.plan.keys].map((folder) => join(folder, `${name}.key`));
  const original = readFileSync(files[0]);
  for (const file of files) writeFileSync(file, randomBytes(32).toString('base64'));
  const cause = new RegExp(`${name}\\.key is not the key .* \\(key-mismatch\\)`);
  try {
    await Promise.all([
      expectFailure(cause, 'check'),
      expectFailure(cause, 'log', 'repair', '--accept-loss'),
      expect(federation.importTokens([new User()])).rejects.toThrow(cause),
      server.stop().then(() => expect(server.start()).rejects.toThrow(cause)),
    ]);
  } finally {
    for (const file of files) writeFileSync(file, original);
    await server.stop();
    await server.start();
  }
});

test("a gap stops only its own subject's step-up, until the stream is closed", SLOW, async () => {
  const [damaged, other] = [federation.user(), federation.user()];
  const [{ id: tokenId }] = await federation.tokensOf(damaged);
  const { subject } = (await federation.events()).find((event) => event.tokenId === tokenId);
  const envelope = {
    id: newId(),
    time: Date.now(),
    cause: null,
    traceparent: null,
    actor: { kind: 'command', id: null },
  };
  const early = { type: 'TokenRenamed', ...envelope, subject, version: 4, follows: newId(), tokenId };
  await withLog(federation, (eventStore) => eventStore.append([early]));

  await expectRefused(damaged);
  expect((await federation.stepUp(grades, other)).classRef).toBe(LOA2);
  expect((await decision().ops('/readyz')).status).toBe(200);
  await Promise.all([
    expectFailure(new RegExp(`subject ${subject} has a gap.*\\(stream-gap\\)`), 'check'),
    expectFailure(/loss +End the tokens .* of 1 subject[\s\S]*Nothing was changed/, 'log', 'repair'),
  ]);

  await federation.run('log', 'repair', '--accept-loss');
  const renewed = Object.assign(new User(), { subject: damaged.subject });
  await federation.importTokens([damaged, renewed]);
  expect((await federation.tokensOf(damaged)).map(({ id }) => id)).toEqual([expect.not.stringMatching(tokenId)]);
  expect((await federation.stepUp(grades, renewed)).classRef).toBe(LOA2);
});

test('a lost head stops step-up, and a backup mends it without undoing later changes', SLOW, async () => {
  const [kept, revoked, addedLater] = [federation.user(), federation.user(), new User()];
  await federation.run('tokens', 'revoke', '--subject', revoked.subject);
  const backup = join(federation.folder, 'whole.jsonl.gz');
  await federation.run('backup', 'create', backup);
  await federation.importTokens([addedLater]);
  const later = await withLog(federation, async ({ log }) => {
    const records = [];
    for await (const batch of log.read('assurance')) records.push(...batch);
    return records.sort((one, other) => one.timestamp - other.timestamp).slice(-2);
  });
  await deleteRecords(federation, 'assurance', later);

  await whenUnready('records-missing');
  expect((await decision().ops('/metrics')).body).toMatch(/^stile_storage_fault\{code="records-missing".*\} 1$/m);
  await expectRefused(kept);
  expect((await federation.answer(wiki, kept)).classRef).toBe(LOA1);
  await Promise.all([
    expectFailure(/lost records: assurance\/.*\(records-missing\)/, 'check'),
    expectFailure(/lost records/, 'tokens', 'revoke', '--subject', kept.subject),
    expect(federation.attempt('backup', 'create', `${backup}.damaged`)).resolves.toMatchObject({
      stderr: expect.stringMatching(/damaged or missing, and the backup marks them/),
    }),
  ]);

  expect(await federation.run('log', 'repair', '--from', backup)).not.toMatch(/^loss/m);
  await whenUnready('log-renewed');
  expect((await decision().ops('/livez')).status).toBe(503);
  await restart();
  for (const user of [kept, addedLater]) expect((await federation.stepUp(grades, user)).classRef).toBe(LOA2);
  await expectRefused(revoked);
  await Promise.all([federation.run('check'), federation.run('log', 'replay')]);
});
