import { randomBytes } from 'node:crypto';
import { Sealer } from '@stile/keys';
import { createMemoryStore } from '@stile/sessions';
import { afterAll, expect, test } from 'vitest';
import { openRig } from '../../../test/support/decision-rig.ts';
import { UsageStore } from './usage-store.ts';

const rig = await openRig({});
afterAll(() => rig.close());
const damage = (key: string) => rig.eventStore.log.append([{ topic: 'usage', key, value: Buffer.from('rubbish') }]);

test('a token whose usage record is unreadable is not offered, and the tokens of others are', async () => {
  const [damaged, other] = [await rig.holderOf('sms', '+31612345678'), await rig.holderOf('sms', '+31612345679')];
  await damage(damaged.tokenId);
  expect((await rig.begin(damaged)).first).toMatchObject({
    type: 'AuthenticationRefused',
    inputs: { disabledTokens: [damaged.tokenId] },
  });
  expect((await rig.begin(other)).first).toMatchObject({ type: 'StepUpRequired' });
});

test.each([[{ result: 'matched', counter: 7 }], [{ result: 'wrong' }]])(
  'with an empty store, the proof %j is not counted, and does not replace the record',
  async (verdict) => {
    const { tokenId } = await rig.holderOf('sms', '+31612345678');
    await damage(tokenId);
    await rig.view.catchUp();
    const usageStore = new UsageStore(createMemoryStore(), rig.eventStore, rig.view, new Sealer(randomBytes(32)));
    const submission = { id: 'one', login: 'login', tokenId, traceparent: null };
    const { result } = await usageStore.recordAttempt(
      submission,
      { sp: 'sp', requestId: '_1' },
      { id: tokenId },
      verdict,
      1,
    );
    await rig.view.catchUp();
    expect([result, rig.view.usageDamage(tokenId)]).toEqual(['unusable', expect.stringContaining('cannot be read')]);
  },
);
