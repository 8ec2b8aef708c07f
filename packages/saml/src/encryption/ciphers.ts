import { type CipherGCMTypes, createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { NS } from '../names.ts';

export interface Cipher {
  readonly uri: string;
  readonly mode: 'gcm' | 'cbc';
  readonly bits: number;
}

const GCM_IV_BYTES = 12;
const BLOCK_BYTES = 16;

export const DEFAULT_CIPHER: Cipher = { uri: `${NS.xenc11}aes256-gcm`, mode: 'gcm', bits: 256 };
const CIPHERS: readonly Cipher[] = [
  DEFAULT_CIPHER,
  ...[128, 192].map((bits): Cipher => ({ uri: `${NS.xenc11}aes${bits}-gcm`, mode: 'gcm', bits })),
  ...[256, 128, 192].map((bits): Cipher => ({ uri: `${NS.xenc}aes${bits}-cbc`, mode: 'cbc', bits })),
];

export const OAEP_MGF1P = `${NS.xenc}rsa-oaep-mgf1p`;
export const OAEP_11 = `${NS.xenc11}rsa-oaep`;

export function findCipher(uri: string | undefined): Cipher | undefined {
  return CIPHERS.find((cipher) => cipher.uri === uri);
}

/** XML Encryption 5.2: the IV, the ciphertext, and for GCM the tag. */
export function encryptBytes({ mode, bits }: Cipher, key: Buffer, plaintext: Buffer): Buffer {
  const iv = randomBytes(mode === 'gcm' ? GCM_IV_BYTES : BLOCK_BYTES);
  if (mode === 'cbc') {
    const cipher = createCipheriv(`aes-${bits}-cbc`, key, iv);
    return Buffer.concat([iv, cipher.update(plaintext), cipher.final()]);
  }
  const cipher = createCipheriv(`aes-${bits}-gcm` as CipherGCMTypes, key, iv);
  return Buffer.concat([iv, cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
}

/** Throws on any fault. The caller hides which. */
export function decryptBytes({ mode, bits }: Cipher, key: Buffer, bytes: Buffer): Buffer {
  if (mode === 'gcm') {
    const name = `aes-${bits}-gcm` as CipherGCMTypes;
    const decipher = createDecipheriv(name, key, bytes.subarray(0, GCM_IV_BYTES), { authTagLength: BLOCK_BYTES });
    decipher.setAuthTag(bytes.subarray(-BLOCK_BYTES));
    return Buffer.concat([decipher.update(bytes.subarray(GCM_IV_BYTES, -BLOCK_BYTES)), decipher.final()]);
  }
  // Only the last byte of the padding is defined, and Java fills the rest at random.
  const decipher = createDecipheriv(`aes-${bits}-cbc`, key, bytes.subarray(0, BLOCK_BYTES)).setAutoPadding(false);
  const padded = Buffer.concat([decipher.update(bytes.subarray(BLOCK_BYTES)), decipher.final()]);
  const padding = padded.at(-1) ?? 0;
  if (padding < 1 || padding > BLOCK_BYTES) throw new RangeError('Bad padding');
  return padded.subarray(0, -padding);
}
