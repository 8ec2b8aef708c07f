import fc from 'fast-check';
import { Partitioners } from 'kafkajs';
import { expect, test } from 'vitest';
import { partitionForKey } from './partitioner.ts';

test('a key goes to the partition that kafkajs would choose', () => {
  const reference = Partitioners.DefaultPartitioner();
  fc.assert(
    fc.property(fc.string({ unit: 'grapheme', maxLength: 40 }), fc.integer({ min: 1, max: 1000 }), (key, count) => {
      const partitionMetadata = Array(count).fill({ leader: 1 });
      expect(partitionForKey(key, count)).toBe(reference({ topic: 't', partitionMetadata, message: { key } }));
    }),
    { seed: 8, numRuns: 1000 },
  );
});
