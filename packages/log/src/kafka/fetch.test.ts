import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { Client } from './client.ts';
import { fetchFrom } from './fetch.ts';
import { loadKafkaJs } from './kafkajs.ts';

const require = createRequire(import.meta.url);
const Encoder = require('kafkajs/src/protocol/encoder');
const encodeRecord = require('kafkajs/src/protocol/recordBatch/record/v0');
const { RecordBatch } = require('kafkajs/src/protocol/recordBatch/v0');

/** A batch that was written with the offsets `first` to `last`, of which compaction has left `kept`. */
async function batch(first, last, kept) {
  const records = kept.map((offset) => encodeRecord({ key: 'k', value: 'v', offsetDelta: offset - first }));
  return (await RecordBatch({ firstOffset: first, lastOffsetDelta: last - first, records })).buffer;
}

async function fetchAt(offset, batches, errorCode = 0) {
  const reply = new Encoder().writeInt32(0).writeInt16(0).writeInt32(0);
  reply.writeInt32(1).writeString('personal').writeInt32(1).writeInt32(0).writeInt16(errorCode);
  reply.writeInt64(9999).writeInt64(9999).writeInt64(0).writeInt32(-1).writeInt32(-1);
  reply.writeBytes(Buffer.concat(batches));
  const send = ({ response }) => response.decode(reply.buffer);
  const cluster = { findBroker: async () => ({ connectionPool: { send } }) };
  const client = new Client(await loadKafkaJs(), { prefix: '' }, console.error);
  const { records, next } = await fetchFrom(client, cluster, '1', [{ topic: 'personal', partition: 0, offset }], 0);
  return { offsets: records.map((record) => record.offset), next: next[0].offset };
}

test('a reply with only an emptied batch moves the reader past it', async () => {
  expect(await fetchAt(3, [await batch(5000, 7000, [])])).toEqual({ offsets: [], next: 7001 });
});

test('records before the position are left out, and the gap after the last is crossed', async () => {
  expect(await fetchAt(3, [await batch(0, 9, [1, 3, 4])])).toEqual({ offsets: [3, 4], next: 10 });
});

test('a batch that is cut off anywhere is left for the next request', async () => {
  const [whole, cut] = [await batch(0, 0, [0]), await batch(1, 2, [1, 2])];
  for (let length = 0; length < cut.length; length++) {
    expect(await fetchAt(0, [whole, cut.subarray(0, length)])).toEqual({ offsets: [0], next: 1 });
  }
});

test("a partition's error fails the fetch", async () => {
  await expect(fetchAt(0, [], 6)).rejects.toMatchObject({ type: 'NOT_LEADER_FOR_PARTITION' });
});
