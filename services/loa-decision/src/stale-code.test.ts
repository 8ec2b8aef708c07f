import { newId } from '@stile/events';
import { afterAll, expect, test } from 'vitest';
import { openRig } from '../../../test/support/decision-rig.ts';
import { Token } from '../../../test/support/users.ts';

const rig = await openRig({});
afterAll(() => rig.close());

test('a code that is retyped two minutes after its use is called used, and still counts as a guess', async () => {
  const app = new Token(true);
  const user = await rig.holderOf('totp', '', app.secret.base32);
  const { tokenId } = user;
  const usedAt = Date.now() - 120_000;
  const envelope = { id: newId(), time: usedAt, cause: null, traceparent: null };
  const usage = { sequence: 1, failures: 0, lastFailureAt: null, lastUsedAt: usedAt, unlocks: null };
  await rig.eventStore.append([
    { type: 'TokenUsageRecorded', ...envelope, tokenId, ...usage, counter: Math.floor(usedAt / 30_000) },
  ]);

  const login = await rig.begin(user);
  const results = [];
  for (const code of [app.codeAt(usedAt - 30_000), ...Array(4).fill(app.codeAt(usedAt)), app.nextCode()]) {
    results.push((await login.answerTo(login.submit(tokenId, code))).inputs.proof.result);
  }
  expect(results).toEqual(['wrong', 'replayed', 'replayed', 'replayed', 'replayed', 'throttled']);
});
