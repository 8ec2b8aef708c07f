import { gzipSync } from 'node:zlib';
import { compressFrameSync } from 'lz4-napi';
import { expect, test } from 'vitest';
import { DECOMPRESSORS, MAX_DECOMPRESSED_BYTES } from './codecs.ts';

/** The length in four bytes, one literal byte, and then copies of it: one of 63 bytes, and the rest of 64. */
function snappyRuns({ length }) {
  const header = [0, 7, 14, 21].map((shift) => ((length >> shift) & 0x7f) | (shift < 21 ? 0x80 : 0));
  return Buffer.concat([Buffer.from(header), Buffer.from(`0078fa0100${'fe0100'.repeat(length / 64 - 1)}`, 'hex')]);
}

function snappyJava(bytes) {
  const blocks = [bytes.subarray(0, bytes.length / 2), bytes.subarray(bytes.length / 2)].flatMap((half) => {
    const [length, block] = [Buffer.alloc(4), snappyRuns(half)];
    length.writeUInt32BE(block.length);
    return [length, block];
  });
  return Buffer.concat([Buffer.from('82534e41505059000000000100000001', 'hex'), ...blocks]);
}

/** A frame of blocks that each repeat one byte 65,536 times (RFC 8878, 3.1.1.2). */
function zstdRuns({ length }) {
  const blocks = `${'02000878'.repeat(length / 65_536 - 1)}03000878`;
  return Buffer.from(`28b52ffd0058${blocks}`, 'hex');
}

test.each([
  ['GZIP', (bytes) => gzipSync(bytes, { level: 1 })],
  ['Snappy', snappyRuns],
  ['Snappy', snappyJava],
  ['LZ4', (bytes) => compressFrameSync(bytes, { blockChecksums: true, contentChecksum: true })],
  ['ZSTD', zstdRuns],
])('%s is read, unless it is cut short or expands beyond the limit (%#)', async (name, compress) => {
  const decompress = DECOMPRESSORS[name];
  const small = Buffer.alloc(4 * 65_536, 'x');
  expect((await decompress(compress(small))).equals(small)).toBe(true);
  await expect(decompress(compress(small).subarray(0, -3))).rejects.toThrow();
  const large = compress(Buffer.alloc(MAX_DECOMPRESSED_BYTES + 2 * 65_536, 'x'));
  await expect(decompress(large).then(() => 'read')).rejects.toThrow(/too big|larger than/);
});
