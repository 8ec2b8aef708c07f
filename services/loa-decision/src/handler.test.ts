import { expect, test } from 'vitest';
import { promptFor, submissionIn } from './handler.ts';

test.each([
  [{ sp: 'wiki', requestId: '_1' }, 'challenge'],
  [{ sp: 'wiki', requestId: '_2' }, undefined],
  [{ sp: 'grades', requestId: '_1' }, undefined],
])("a passkey's challenge holds only for its own request: %j gets %s", (request, expected) => {
  const inputs = { proof: null, request: { sp: 'wiki', requestId: '_1' } };
  const session = new Map(Object.entries(promptFor({ id: 'a' }, { tokens: [], challenge: 'challenge', inputs })));
  expect(submissionIn({ type: 'SecondFactorSubmitted', attempt: 1 }, session, { request }).challenge).toBe(expected);
});
