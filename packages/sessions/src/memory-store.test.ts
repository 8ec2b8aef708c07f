import { describe, expect, test } from 'vitest';
import { createMemoryStore } from './memory-store.ts';
import { ExpiringMap } from './memory-store-map.ts';
import { storeContract } from './store.contract.ts';

describe('the contract', () =>
  storeContract(async () => {
    const store = createMemoryStore();
    return [store, store];
  }));

test('expired entries do not pile up, though nobody reads them', () => {
  const map = new ExpiringMap();
  for (let n = 0; n < 100; n++) map.set(`live ${n}`, n, 600_000);
  for (let n = 0; n < 10_000; n++) map.set(`expired ${n}`, n, 0);
  expect(map.size).toBeLessThan(200);
  expect(map.get('live 0')).toBe(0);
});
