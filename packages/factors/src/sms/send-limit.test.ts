import { createMemoryStore } from '@stile/sessions';
import { expect, onTestFinished, test } from 'vitest';
import { spend } from './send-limit.ts';

const [HOUR, DAY] = [3_600_000, 86_400_000];

test.each([[['user']], [['user', 'all']]])('sends from the future count from the correction, for %j', async (keys) => {
  const store = createMemoryStore();
  onTestFinished(() => store.close());
  const budgets = keys.map((key) => ({ key, rules: [{ most: 2, withinMs: HOUR }] }));
  for (const id of ['a', 'b']) await spend(store, budgets, id, DAY);
  expect(await spend(store, budgets, 'c', 0)).toEqual({ result: 'limited', until: HOUR });
  expect(await spend(store, budgets, 'c', HOUR)).toBeUndefined();
});
