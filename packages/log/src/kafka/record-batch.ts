// Kafka's record batch, format 2: https://kafka.apache.org/documentation/#recordbatch
import type { LogRecord, NewRecord, Position } from '../port.ts';
import type { KafkaJs } from './kafkajs.ts';
import { Reader, varintBytes, type Writer } from './wire.ts';

const FORMAT = 2;
/** A batch starts with its first offset (8 bytes) and the length of the rest (4 bytes). */
const PREFIX_BYTES = 12;
const FORMAT_AT = 16;
const CHECKSUM_AT = 17;
const CHECKED_FROM = 21;
const NONE = -1;
// The bits of a batch's attributes.
const COMPRESSION = 0x07;
const LOG_APPEND_TIME = 0x08;
const CONTROL = 0x20;

/** Writes one batch, after its size. */
export function writeBatch(kafkajs: KafkaJs, out: Writer, records: readonly NewRecord[], now: number): void {
  const start = out.int32(0).at;
  // The first offset, the length, the leader's epoch, the format, the checksum and the attributes.
  out.int64(0).int32(0).int32(NONE).int8(FORMAT).int32(0).int16(0);
  out.int32(records.length - 1);
  // The first and last times, then the producer's id, epoch and sequence.
  out.int64(now).int64(now).int64(NONE).int16(NONE).int32(NONE);
  out.int32(records.length);
  records.forEach(({ key, value }, index) => {
    const keyBytes = Buffer.byteLength(key);
    const valueBytes = value?.length ?? NONE;
    const framing = 3 + varintBytes(index) + varintBytes(keyBytes) + varintBytes(valueBytes);
    out.varint(framing + keyBytes + Math.max(0, valueBytes));
    // No attributes, and the batch's time.
    out.int8(0).varint(0).varint(index);
    out.varint(keyBytes).text(key, keyBytes).varint(valueBytes);
    if (value) out.raw(value);
    // No headers.
    out.varint(0);
  });
  const { bytes, at: end } = out;
  bytes.writeInt32BE(end - start, start - 4);
  bytes.writeInt32BE(end - start - PREFIX_BYTES, start + 8);
  bytes.writeUInt32BE(kafkajs.crc32c(bytes.subarray(start + CHECKED_FROM, end)), start + CHECKSUM_AT);
}

/** Adds the records from this position on, and returns the offset after the last whole batch. */
export async function readBatches(kafkajs: KafkaJs, bytes: Buffer, from: Position, into: LogRecord[]): Promise<number> {
  const { topic, partition } = from;
  let next = from.offset;
  for (let start = 0; start + PREFIX_BYTES <= bytes.length; ) {
    const end = start + PREFIX_BYTES + bytes.readUInt32BE(start + 8);
    if (end > bytes.length) break;
    let batch = new Reader(bytes.subarray(start, end));
    if (batch.bytes[FORMAT_AT] !== FORMAT) throw new Error(`${topic} holds a batch of an unknown format.`);
    const firstOffset = batch.int64();
    batch.skip(CHECKED_FROM - batch.at);
    const attributes = batch.int16();
    const lastOffset = firstOffset + batch.int32();
    const firstTime = batch.int64();
    const lastTime = batch.int64();
    // The producer's id, epoch and sequence.
    batch.skip(14);
    const count = attributes & CONTROL ? 0 : batch.int32();
    // Stile never compresses, but a topic can be set to.
    if (count > 0 && attributes & COMPRESSION) {
      const codec = kafkajs.codecOf(attributes);
      if (!codec) throw new Error(`${topic} holds a batch with an unknown compression.`);
      batch = new Reader(await codec.decompress(batch.bytes.subarray(batch.at)));
    }

    for (let left = count; left > 0; left--) {
      const recordEnd = batch.varint() + batch.at;
      batch.skip(1);
      const createdAt = firstTime + batch.varint();
      const timestamp = attributes & LOG_APPEND_TIME ? lastTime : createdAt;
      const offset = firstOffset + batch.varint();
      const key = batch.text(batch.varint());
      const value = batch.raw(batch.varint());
      batch.skip(recordEnd - batch.at);
      if (offset >= next) into.push({ topic, key, value, partition, offset, timestamp });
    }
    next = Math.max(next, lastOffset + 1);
    start = end;
  }
  return next;
}
