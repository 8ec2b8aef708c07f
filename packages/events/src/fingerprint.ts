import type { Type } from 'avsc';

// CRC-64-AVRO, from the Avro specification's "Schema Fingerprints". avsc offers only Node's hashes.
const EMPTY = 0xc15d213aa4d7a795n;
const TABLE = Array.from({ length: 256 }, (_, byte) => {
  let crc = BigInt(byte);
  for (let bit = 0; bit < 8; bit++) crc = (crc >> 1n) ^ (crc & 1n ? EMPTY : 0n);
  return crc;
});

/** In hexadecimal, in the little-endian order in which a record's header holds it. */
export function computeFingerprint(type: Type): string {
  let crc = EMPTY;
  // Without options, avsc's `schema()` is the Parsing Canonical Form.
  for (const byte of Buffer.from(JSON.stringify(type.schema()))) {
    crc = (crc >> 8n) ^ (TABLE[Number(crc & 0xffn) ^ byte] ?? 0n);
  }
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(crc);
  return bytes.toString('hex');
}
