import { randomBytes } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Sealer } from '@stile/keys';
import { createMemoryStore } from '@stile/sessions';
import { expect, test, vi } from 'vitest';
import { LoginSessions } from './sessions.ts';
import { resendIfOverdue } from './waiting.ts';

const event = { type: 'SecondFactorSubmitted', id: 'event' };

/** Reloads the wait page three times, and gives what that appended. */
async function resent(state, fields, append = vi.fn().mockResolvedValue()) {
  const sessions = new LoginSessions(createMemoryStore(), 'front', { shared: new Sealer(randomBytes(32)) });
  await sessions.create('login', state, { start: {}, ...fields }, 600_000);
  for (const _reload of [1, 2, 3]) {
    resendIfOverdue(sessions, await sessions.read('login'), append, { debug() {} });
    await nextTurn();
  }
  return append.mock.calls.flat();
}

test('an event that is overdue is sent again until the log has taken it once', async () => {
  const fields = { pending: { event, since: 0 } };
  expect(await resent('deciding', fields)).toEqual([event]);
  const failingOnce = vi.fn().mockResolvedValue().mockRejectedValueOnce(new Error());
  expect(await resent('deciding', fields, failingOnce)).toEqual([event, event]);
});

test('an event that is young, or answered, is left alone', async () => {
  expect(await resent('deciding', { pending: { event, since: Date.now() + 600_000 } })).toEqual([]);
  expect(await resent('prompting', { pending: { event, since: 0 }, prompt: { answers: 'event' } })).toEqual([]);
});
