import { randomBytes } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Sealer } from '@stile/keys';
import { createMemoryStore, LoginSessions } from '@stile/sessions';
import { expect, test, vi } from 'vitest';
import { resendIfOverdue } from './events.ts';

const event = { type: 'SecondFactorSubmitted', id: 'event' };

/** Reloads the wait page three times, and gives what that appended. */
async function resent(fields, append = vi.fn().mockResolvedValue()) {
  const sessions = new LoginSessions(createMemoryStore(), { shared: new Sealer(randomBytes(32)) });
  await sessions.create('login', fields, 600_000);
  for (const _reload of [1, 2, 3]) {
    resendIfOverdue(await sessions.read('login'), { sessions, eventStore: { append }, logger: { debug() {} } });
    await nextTurn();
  }
  return append.mock.calls.flat(2);
}

test('an event that is overdue is sent again until the log has taken it once', async () => {
  const fields = { pending: { event, since: 0 } };
  expect(await resent(fields)).toEqual([event]);
  expect(await resent(fields, vi.fn().mockResolvedValue().mockRejectedValueOnce(new Error()))).toEqual([event, event]);
});

test('an event that is young, or answered, is left alone', async () => {
  expect(await resent({ pending: { event, since: Date.now() + 600_000 } })).toEqual([]);
  expect(await resent({ pending: { event, since: 0 }, prompt: { answers: 'event' } })).toEqual([]);
});
