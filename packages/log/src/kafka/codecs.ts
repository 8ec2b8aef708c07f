// Stile never compresses, but a broker or another writer may. Each library is loaded when a batch first needs it.
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import type * as KafkaJs from 'kafkajs';
import type { ZSTDDecoder } from 'zstddec';

/** For one batch. Stile's own hold at most 1 MB. */
export const MAX_DECOMPRESSED_BYTES = 16 * 1024 * 1024;

const SNAPPY_JAVA_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
const SNAPPY_JAVA_HEADER_BYTES = 16;

export const DECOMPRESSORS = { GZIP: gzip, Snappy: snappy, LZ4: lz4, ZSTD: zstd } as const;

export function registerCodecs({ CompressionCodecs, CompressionTypes }: Omit<typeof KafkaJs, 'default'>): void {
  // Other users of kafkajs in this process can still write gzip.
  const { compress } = CompressionCodecs[CompressionTypes.GZIP]();
  CompressionCodecs[CompressionTypes.GZIP] = () => ({ compress, decompress: gzip });
  for (const name of ['Snappy', 'LZ4', 'ZSTD'] as const) {
    CompressionCodecs[CompressionTypes[name]] = () => ({ decompress: DECOMPRESSORS[name] });
  }
}

function gzip(bytes: Buffer): Promise<Buffer> {
  return promisify(gunzip)(bytes, { maxOutputLength: MAX_DECOMPRESSED_BYTES });
}

let snappyDecoder: Promise<(block: Uint8Array, length: number) => Uint8Array> | undefined;

async function snappy(bytes: Buffer): Promise<Buffer> {
  snappyDecoder ??= import('hysnappy').then(({ snappyUncompressor }) => snappyUncompressor());
  const uncompress = await snappyDecoder;
  let room = MAX_DECOMPRESSED_BYTES;
  const outputs = snappyBlocks(bytes).map((block) => {
    const length = snappyLength(block);
    room -= length;
    if (room < 0) throw new Error('the snappy data is too big');
    return uncompress(block, length);
  });
  return Buffer.concat(outputs);
}

/** Java writes a header and then blocks, each after its length. Other clients write one bare block. */
function snappyBlocks(bytes: Buffer): Buffer[] {
  if (!bytes.subarray(0, SNAPPY_JAVA_MAGIC.length).equals(SNAPPY_JAVA_MAGIC)) return [bytes];
  const blocks: Buffer[] = [];
  for (let at = SNAPPY_JAVA_HEADER_BYTES; at < bytes.length; ) {
    const end = at + 4 + bytes.readUInt32BE(at);
    blocks.push(bytes.subarray(at + 4, end));
    at = end;
  }
  return blocks;
}

/** A block starts with the length of its output, seven bits to a byte. */
function snappyLength(block: Buffer): number {
  let length = 0;
  for (let at = 0; at < 5; at++) {
    const byte = block.readUInt8(at);
    length += (byte & 0x7f) * 128 ** at;
    if (byte < 0x80) return length;
  }
  throw new Error('the snappy block has no length');
}

async function lz4(bytes: Buffer): Promise<Buffer> {
  if (lz4Capacity(bytes) > MAX_DECOMPRESSED_BYTES) throw new Error('the lz4 frame is too big');
  return (await import('lz4-napi')).decompressFrameSync(bytes);
}

/** The library takes no limit, but a frame declares the most that each of its blocks may hold. */
function lz4Capacity(frame: Buffer): number {
  const flags = frame.readUInt8(4);
  const optional = (flag: number, bytes: number): number => (flags & flag ? bytes : 0);
  const [dictionaryId, frameChecksum] = [optional(0x01, 4), optional(0x04, 4)];
  const [contentSize, blockChecksum] = [optional(0x08, 8), optional(0x10, 4)];
  const blockBytes = 256 * 4 ** ((frame.readUInt8(5) >> 4) & 7);
  let at = 7 + contentSize + dictionaryId;
  let capacity = 0;
  for (; frame.readUInt32LE(at) !== 0; capacity += blockBytes) {
    at += 4 + (frame.readUInt32LE(at) & 0x7fffffff) + blockChecksum;
  }
  if (frame.readUInt32LE(0) !== 0x184d2204 || at + 4 + frameChecksum !== frame.length) {
    throw new Error('this is not a single lz4 frame');
  }
  return capacity;
}

let zstdDecoder: Promise<ZSTDDecoder> | undefined;

async function zstd(bytes: Buffer): Promise<Buffer> {
  zstdDecoder ??= import('zstddec').then(async ({ ZSTDDecoder }) => {
    const decoder = new ZSTDDecoder();
    await decoder.init();
    return decoder;
  });
  const output = (await zstdDecoder).decode(bytes, MAX_DECOMPRESSED_BYTES);
  // The library answers any failure with no bytes.
  if (output.length === 0) throw new Error('the zstd frame is invalid or too big');
  return Buffer.from(output.buffer, output.byteOffset, output.length);
}
