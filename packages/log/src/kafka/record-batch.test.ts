import { createRequire } from 'node:module';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { loadKafkaJs } from './kafkajs.ts';
import { partitionOf } from './partitioner.ts';
import { readBatches, writeBatch } from './record-batch.ts';
import { Writer } from './wire.ts';

// kafkajs's own codec is the reference.
const require = createRequire(import.meta.url);
const encodeRecord = require('kafkajs/src/protocol/recordBatch/record/v0');
const { RecordBatch } = require('kafkajs/src/protocol/recordBatch/v0');
const kafkajs = await loadKafkaJs();

const SEEDED = { seed: 8, numRuns: 100 };
const START = { topic: 'personal', partition: 3, offset: 0 } as const;
const keys = fc.string({ unit: 'grapheme', maxLength: 40 });
const lengths = fc.oneof(fc.nat(200), fc.constantFrom(63, 64, 8191, 8192));
const values = fc.option(lengths.map((length) => Buffer.alloc(length, 'value')));
const records = fc.array(fc.record({ key: keys, value: values }), { minLength: 1, maxLength: 70, size: 'max' });
const large = fc.integer({ min: 1, max: 2 ** 50 });
const plain = ({ key, value }) => [key, value?.toString() ?? null];

test('a batch is written byte for byte as kafkajs writes it', () =>
  fc.assert(
    fc.asyncProperty(records, large, async (given, now) => {
      const out = new Writer(0);
      writeBatch(kafkajs, out, given, now);
      const { buffer } = await RecordBatch({
        firstTimestamp: now,
        maxTimestamp: now,
        partitionLeaderEpoch: -1,
        producerEpoch: -1,
        firstSequence: -1,
        lastOffsetDelta: given.length - 1,
        records: given.map((record, offsetDelta) => encodeRecord({ ...record, offsetDelta })),
      });
      expect([out.written.readInt32BE(0), out.written.toString('hex', 4)]).toEqual([
        buffer.length,
        buffer.toString('hex'),
      ]);
    }),
    SEEDED,
  ));

test("another writer's batch is read whole, with headers, gzip and either kind of time", () =>
  fc.assert(
    fc.asyncProperty(records, large, fc.nat(1), fc.boolean(), async (given, firstOffset, compression, isAppendTime) => {
      const { buffer } = await RecordBatch({
        firstOffset,
        compression,
        firstTimestamp: 2 ** 41,
        maxTimestamp: 2 ** 42,
        lastOffsetDelta: given.length - 1,
        records: given.map((record, n) =>
          encodeRecord({ ...record, offsetDelta: n, timestampDelta: -n * 2 ** 28, headers: { some: 'header' } }),
        ),
      });
      if (isAppendTime) buffer[22] |= 0x08;
      const found = [];
      expect(await readBatches(kafkajs, buffer, START, found)).toBe(firstOffset + given.length);
      expect(found.map((record) => [...plain(record), record.offset, record.timestamp])).toEqual(
        given.map((record, n) => [...plain(record), firstOffset + n, isAppendTime ? 2 ** 42 : 2 ** 41 - n * 2 ** 28]),
      );
    }),
    SEEDED,
  ));

test.each([
  ['an older format', 16, 1, /unknown format/],
  ['a compression that kafkajs lacks', 22, 4, /ZSTD/],
  ['a compression that does not exist', 22, 7, /unknown compression/],
  ['more records than it holds', 60, 2, /cut short/],
])('a batch with %s fails, and is never passed over', async (_, at, byte, message) => {
  const { buffer } = await RecordBatch({ records: [encodeRecord({ key: 'k', value: 'v' })] });
  buffer[at] = byte;
  await expect(readBatches(kafkajs, buffer, START, [])).rejects.toThrow(message);
});

test('a key goes to the partition that kafkajs would choose', () => {
  const reference = kafkajs.api.Partitioners.DefaultPartitioner();
  fc.assert(
    fc.property(keys, fc.integer({ min: 1, max: 1000 }), (key, count) => {
      const partitionMetadata = Array(count).fill({ leader: 1 });
      expect(partitionOf(key, count)).toBe(reference({ topic: 't', partitionMetadata, message: { key } }));
    }),
    { ...SEEDED, numRuns: 1000 },
  );
});
