import { expect, test } from 'vitest';
import { Chronicle, GRADES, SAM, START, VERA } from './testing/past.ts';
import { viewAt } from './view.ts';

const statesAt = async (past, at, filter = {}) =>
  (await viewAt(past.source, at, filter)).users
    .flatMap(({ tokens }) => tokens.map(({ id, state }) => `${id} ${state}`))
    .sort();

test('the view is that of the moment, to the millisecond', async () => {
  const past = new Chronicle();
  const suspended = past.change(VERA, { type: 'TokenSuspended', tokenId: 'vera-app', note: null });
  const forgotten = past.change(SAM, { type: 'SubjectForgotten' });
  expect(await statesAt(past, START)).toEqual([]);
  expect(await statesAt(past, suspended.time - 1)).toEqual(['sam-app self-asserted', 'vera-app vetted']);
  expect(await statesAt(past, suspended.time)).toEqual(['sam-app self-asserted', 'vera-app suspended']);
  expect(await statesAt(past, forgotten.time)).toEqual(['vera-app suspended']);
});

test("it can be narrowed to an institution, an SP's users, or recent changes", async () => {
  const past = new Chronicle();
  const since = past.time;
  past.login(VERA, GRADES);
  expect(await statesAt(past, Date.now(), { institutions: ['south.example'] })).toEqual([]);
  expect(await statesAt(past, Date.now(), { sps: [GRADES] })).toEqual(['vera-app vetted']);
  expect(await statesAt(past, Date.now(), { since })).toEqual(['sam-app self-asserted']);
});
