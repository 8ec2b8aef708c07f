import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { loadKafkaJs } from './kafkajs.ts';
import { collect } from './reader.ts';

const require = createRequire(import.meta.url);
const Encoder = require('kafkajs/src/protocol/encoder');
const encodeRecord = require('kafkajs/src/protocol/recordBatch/record/v0');
const { RecordBatch } = require('kafkajs/src/protocol/recordBatch/v0');
// Loaded first, as another user of kafkajs might.
require('kafkajs/src/protocol/requests/fetch/v11/response');
await loadKafkaJs();

/** A batch that was written with the offsets `first` to `last`, of which compaction has left `kept`. */
async function batch(first, last, kept) {
  const records = kept.map((offset) => encodeRecord({ key: 'k', value: `v${offset}`, offsetDelta: offset - first }));
  return (await RecordBatch({ firstOffset: first, lastOffsetDelta: last - first, records })).buffer;
}

/** Through the response that kafkajs's consumer uses too. */
async function fetchAt(offset, batches, topic = 'personal') {
  const reply = new Encoder().writeInt32(0).writeInt16(0).writeInt32(0);
  reply.writeInt32(1).writeString(topic).writeInt32(1).writeInt32(0).writeInt16(0);
  reply.writeInt64(9999).writeInt64(9999).writeInt64(0).writeInt32(-1).writeInt32(-1);
  reply.writeBytes(Buffer.concat(batches));
  const { response } = require('kafkajs/src/protocol/requests/fetch').protocol({ version: 11 })({ topics: [] });
  const { responses } = await response.decode(reply.buffer);
  const records = [];
  const next = collect({ topic, partition: 0, offset }, responses[0].partitions[0].messages, records).offset;
  return { found: records.map((record) => record.damage?.reason ?? `${record.offset} ${record.value}`), next };
}

test('a reply with only an emptied batch moves the reader past it', async () => {
  expect(await fetchAt(3, [await batch(5000, 7000, [])])).toEqual({ found: [], next: 7001 });
});

test('records before the position are left out, and the gap after the last is crossed', async () => {
  expect(await fetchAt(3, [await batch(0, 9, [1, 3, 4])])).toEqual({ found: ['3 v3', '4 v4'], next: 10 });
});

test('a gap in a topic that keeps everything is damage', async () => {
  expect((await fetchAt(0, [await batch(0, 5, [0, 3])], 'assurance')).found).toEqual([
    '0 v0',
    'In partition 0 of assurance, offsets 1 to 2 are missing.',
    '3 v3',
    'In partition 0 of assurance, offsets 4 to 5 are missing.',
  ]);
});

test('a batch that is cut off anywhere is left for the next request', async () => {
  const [whole, cut] = [await batch(0, 0, [0]), await batch(1, 2, [1, 2])];
  for (let length = 0; length < cut.length; length++) {
    expect(await fetchAt(0, [whole, cut.subarray(0, length)])).toEqual({ found: ['0 v0'], next: 1 });
  }
});

test('any flipped bit from the format on marks its whole batch, and no other', async () => {
  const [before, middle, after] = [await batch(0, 0, [0]), await batch(1, 2, [1, 2]), await batch(3, 3, [3])];
  const damage = expect.stringMatching(/^In partition 0 of assurance, the batch at offset 1 (fails|has an unknown)/);
  for (let bit = 16 * 8; bit < middle.length * 8; bit++) {
    const flipped = Buffer.from(middle);
    flipped[bit >> 3] ^= 1 << (bit & 7);
    expect(await fetchAt(0, [before, flipped, after], 'assurance')).toEqual({
      found: ['0 v0', damage, damage, '3 v3'],
      next: 4,
    });
    expect((await fetchAt(0, [before, flipped], 'assurance')).next).toBeLessThanOrEqual(3);
  }
});

test('a reply that moves the reader nowhere is an error that names the place', async () => {
  await expect(fetchAt(7, [await batch(0, 0, [0])])).rejects.toThrow(
    'partition 0 of personal cannot be read from offset 7',
  );
});
