import { expect, test } from 'vitest';
import { promptFor } from './consumer.ts';
import { readSubmission } from './context.ts';

test.each([
  [{ sp: 'wiki', requestId: '_1' }, 'challenge'],
  [{ sp: 'wiki', requestId: '_2' }, undefined],
  [{ sp: 'grades', requestId: '_1' }, undefined],
])("a passkey's challenge holds only for its own request: %j gets %s", (request, expected) => {
  const inputs = { proof: null, request: { sp: 'wiki', requestId: '_1' } };
  const step = { cause: { id: 'a' }, session: new Map() };
  const session = new Map(Object.entries(promptFor(step, { tokens: [], challenge: 'challenge', inputs })));
  expect(readSubmission({ session, inputs: { request } }, 1).challenge).toBe(expected);
});
