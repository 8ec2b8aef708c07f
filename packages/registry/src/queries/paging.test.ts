import fc from 'fast-check';
import { expect, test } from 'vitest';
import { paginate } from './paging.ts';

test('the pages, one after another, are the sorted list', () => {
  const keys = fc.uniqueArray(fc.string({ minLength: 1 }), { maxLength: 80, size: 'max' });
  fc.assert(
    fc.property(keys, fc.integer({ min: 1, max: 9 }), (all, limit) => {
      const pages = [paginate(all, String, { limit })];
      while (pages.at(-1).next !== null) pages.push(paginate(all, String, { limit, after: pages.at(-1).next }));
      expect(pages.flatMap(({ items }) => items)).toEqual(all.toSorted());
      expect(pages).toHaveLength(Math.max(1, Math.ceil(all.length / limit)));
    }),
    { seed: 4 },
  );
});
