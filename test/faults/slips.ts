// An operator's slips: each changes the log or a key under the running services.
import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { until } from '../support/processes.ts';
import { addPartitions, deleteRecords } from '../support/storage-faults.ts';
import { revoke } from './revoker.ts';
import { PATIENCE_MS, type Stage } from './stage.ts';
import type { Traffic } from './traffic.ts';
import { visit } from './visitor.ts';

const GROWN_TO = 7;

async function whenNamed({ federation }: Stage, code: string): Promise<void> {
  const isNamed = (): boolean =>
    federation.serversOf('loa-decision').every(({ output }) => output.includes(`"${code}"`));
  await until(`each loa-decision to log ${code}`, isNamed, PATIENCE_MS);
}

/** Revocations go on meanwhile, and later faults restart the services that must still know of them. */
export async function growTopics(stage: Stage, traffic: Traffic): Promise<void> {
  const { kafka, federation } = stage;
  for (const topic of ['assurance', 'personal', 'usage'])
    await addPartitions(kafka.addresses, federation.prefix + topic, GROWN_TO);
  await Promise.all([whenNamed(stage, 'partitions-changed'), traffic.whenFlowing()]);
}

export async function startWithAnotherKey({ federation }: Stage): Promise<void> {
  const [server] = federation.serversOf('loa-decision');
  if (server === undefined) throw new Error('There is no loa-decision.');
  const file = join(server.plan.keys, 'personal.key');
  const original = readFileSync(file);
  await server.stop();
  writeFileSync(file, randomBytes(32).toString('base64'));
  const outcome = await server.start().then(() => 'It became ready.', String);
  writeFileSync(file, original);
  if (!outcome.includes('key-mismatch')) throw new Error(`Another personal.key was not refused. ${outcome}`);
  await server.start();
}

/** The clients pause, since nobody can step up meanwhile. The rules then judge the repaired log. */
export function loseHead(stage: Stage, traffic: Traffic): Promise<void> {
  const { federation } = stage;
  return traffic.whilePaused(async () => {
    const [kept, revoked] = [federation.user(), federation.user()];
    await revoke(stage, revoked);
    const backup = join(federation.folder, 'faults.jsonl.gz');
    await federation.run('backup', 'create', '--no-history', backup);
    await deleteRecords(federation, 'assurance');
    await whenNamed(stage, 'records-missing');
    const { ending } = await visit(stage, {
      user: kept,
      isEntitled: false,
      atPrompt: async () => kept.token.nextCode(),
    });
    if (ending !== 'refusal') throw new Error(`Lost records did not stop step-up: the login ended as ${ending}.`);

    // An earlier fault has left records that no backup can make readable.
    await federation.run('log', 'repair', '--from', backup, '--accept-loss');
    await federation.stop();
    await federation.start();
    for (const user of [kept, revoked])
      await visit(stage, { user, isEntitled: user === kept, atPrompt: async () => user.token.nextCode() });
  });
}
