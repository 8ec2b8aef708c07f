import { recordAttempt } from '@stile/assurance';
import { newId } from '@stile/events';
import { FACTORS, readUsage } from '@stile/factors';
import { AssuranceView, EventStore } from '@stile/projections';
import { afterAll, expect, onTestFinished, test, vi } from 'vitest';
import { newFolder, Replica } from '../../../services/token-registry/src/testing/replica.ts';

const folder = newFolder();
const replica = await Replica.open(folder.path);
const { registry } = replica;
afterAll(() => replica.close().finally(folder.remove));

const reportOf = (id: string) => {
  const { subject, token } = replica.office().token(id, 'tokens:read');
  return replica.office().reports.token(subject, token);
};
const unlock = (id: string) => replica.office().act('unlock', replica.office().token(id, 'tokens:manage'), undefined);

test('a token that was used a day ahead is shown as such, until it is unlocked', async () => {
  const tokenId = await replica.give(replica.person());
  const counter = FACTORS.get('totp').timeSteps(Date.now() + 86_400_000).current;
  const usage = { sequence: 1, failures: 0, counter, lastUsedAt: 1, gaps: [{ from: 0, to: counter - 1 }] };
  await registry.eventStore.append([{ type: 'TokenUsageRecorded', id: newId(), time: 1, tokenId, ...usage }]);
  await registry.view.catchUp();
  expect(reportOf(tokenId).usedInFuture).toBe(true);
  expect((await unlock(tokenId)).usedInFuture).toBe(false);
});

test('an unreadable usage record locks its token alone, and an unlock revives no code', async () => {
  const report = vi.spyOn(registry.eventStore, 'report').mockReturnValue();
  onTestFinished(() => report.mockRestore());
  const person = replica.person();
  const [damaged, other] = [await replica.give(person), await replica.give(person)];
  await registry.eventStore.log.append([{ topic: 'usage', key: damaged, value: Buffer.from('rubbish') }]);
  await registry.view.catchUp();
  expect([reportOf(damaged), reportOf(other)]).toMatchObject([
    { locked: true, level: null },
    { locked: false, level: 2 },
  ]);

  const { last } = FACTORS.get('totp').timeSteps(Date.now());
  expect(await unlock(damaged)).toMatchObject({ locked: false, level: 2, usedInFuture: false });
  const restarted = await new AssuranceView(new EventStore(registry.eventStore.log, report), []).start();
  await restarted.catchUp();
  for (const view of [registry.view, restarted]) {
    const usage = readUsage(view, view.user(person.subject).tokens[0]);
    const resultOf = (counter) => recordAttempt(usage, 'next', { result: 'matched', counter }, Date.now()).result;
    expect([last - 5, last - 1, last, last + 2].map(resultOf)).toEqual([
      'replayed',
      'replayed',
      'replayed',
      'accepted',
    ]);
  }
});
