import { createCipheriv, createDecipheriv, createHmac, createSecretKey, type KeyObject } from 'node:crypto';
import { pooledRandomBytes } from './random.ts';

const FORMAT = 1;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const BODY_START = 1 + NONCE_BYTES;

/**
 * Encrypts JSON values with AES-256-GCM, as a format byte, nonce, ciphertext and tag. Each context has a key of its
 * own, so a value cannot be moved to another place, and no key comes near the limit on random nonces.
 */
export class Sealer {
  readonly #key: KeyObject;

  constructor(key: Buffer) {
    this.#key = createSecretKey(key);
  }

  seal(context: string, value: unknown): Buffer {
    const nonce = pooledRandomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#derive('seal', context), nonce);
    const body = cipher.update(JSON.stringify(value), 'utf8');
    return Buffer.concat([Buffer.of(FORMAT), nonce, body, cipher.final(), cipher.getAuthTag()]);
  }

  /** Undefined if the bytes were not sealed with this key, for this context. */
  open<Value>(context: string, sealed: Buffer): Value | undefined {
    if (sealed[0] !== FORMAT || sealed.length < BODY_START + TAG_BYTES) return undefined;
    const decipher = createDecipheriv('aes-256-gcm', this.#derive('seal', context), sealed.subarray(1, BODY_START));
    decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    try {
      const text = decipher.update(sealed.subarray(BODY_START, -TAG_BYTES));
      decipher.final();
      return JSON.parse(text.toString());
    } catch {
      return undefined;
    }
  }

  sealText(context: string, value: unknown): string {
    return this.seal(context, value).toString('base64url');
  }

  openText<Value>(context: string, sealed: string | undefined): Value | undefined {
    return sealed === undefined ? undefined : this.open(context, Buffer.from(sealed, 'base64url'));
  }

  /** A keyed hash of 128 bits, in hexadecimal. `purpose` keeps the hashes of different things apart. */
  hash(purpose: string, text: string): string {
    return this.#derive(`hash ${purpose}`, text).toString('hex', 0, 16);
  }

  #derive(purpose: string, text: string): Buffer {
    return createHmac('sha256', this.#key).update(`${purpose}\0${text}`).digest();
  }
}
