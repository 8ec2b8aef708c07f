// One gateway under `profile: stepup` serves all of these.
import './stepup/levels.ts';
import './stepup/profile.ts';
import './stepup/scenarios.ts';
import './stepup/second-factor-only.ts';
import { expect, test } from 'vitest';
import { SLOW } from '../support/suite.ts';
import { federation } from './stepup/stage.ts';

test('the log of all this replays without a mismatch, and names nobody', SLOW, async () => {
  const [replay, events] = await Promise.all([federation.run('log', 'replay', '--json'), federation.events()]);
  expect(JSON.parse(replay).mismatches).toBe(0);
  expect(events.filter(({ basis }) => basis === 'fallback')).not.toEqual([]);
  expect(JSON.stringify(events.filter(({ login }) => login))).not.toMatch(/urn:collab:person|@[\w.]*example/);
});
