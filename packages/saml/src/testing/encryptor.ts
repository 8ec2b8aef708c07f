import { type CipherGCMTypes, createCipheriv, randomBytes } from 'node:crypto';
import oaep from '@authenio/xml-encryption/lib/oaep.js';
import { DSIG, KEYS, type TestKey, XENC, XENC11 } from './parties.ts';

interface Wrapping {
  readonly to?: TestKey;
  readonly transport?: string;
  /** The children of the key's EncryptionMethod, which must describe `oaep`. */
  readonly parameters?: string;
  readonly oaep?: { oaepHash: string; mgf1Hash: string; oaepLabel?: Buffer };
  readonly attributes?: string;
}

export interface Encrypting extends Wrapping {
  readonly cipher?: string;
  /** Given a function that wraps the content key, says what goes inside the data's KeyInfo, and what beside the data. */
  readonly place?: (wrap: (wrapping?: Wrapping) => string) => { inside?: string; beside?: string };
  readonly damage?: (ciphertext: Buffer) => Buffer;
  readonly key?: Buffer;
}

function cipherData(bytes: Buffer): string {
  const lines = bytes.toString('base64').replace(/.{76}/g, '$&&#13;\n');
  return `<xenc:CipherData><xenc:CipherValue>${lines}</xenc:CipherValue></xenc:CipherData>`;
}

function wrapKey(key: Buffer, wrapping: Wrapping): string {
  const { to = KEYS.gateway, transport = `${XENC}rsa-oaep-mgf1p`, parameters = '', attributes = '' } = wrapping;
  const wrapped = oaep.publicEncryptOaep(
    to.certificatePem,
    key,
    wrapping.oaep ?? { oaepHash: 'sha1', mgf1Hash: 'sha1' },
  );
  const method = `<xenc:EncryptionMethod Algorithm="${transport}">${parameters}</xenc:EncryptionMethod>`;
  return `<xenc:EncryptedKey ${attributes}>${method}${cipherData(wrapped)}</xenc:EncryptedKey>`;
}

function encryptBytes(cipher: string, key: Buffer, plaintext: Buffer): Buffer {
  if (cipher.endsWith('gcm')) {
    const iv = randomBytes(12);
    const gcm = createCipheriv(`aes-${key.length * 8}-gcm` as CipherGCMTypes, key, iv);
    return Buffer.concat([iv, gcm.update(plaintext), gcm.final(), gcm.getAuthTag()]);
  }
  // Padded as Java does it: only the last byte means anything.
  const iv = randomBytes(16);
  const length = 16 - (plaintext.length % 16);
  const cbc = createCipheriv(`aes-${key.length * 8}-cbc`, key, iv).setAutoPadding(false);
  const padded = Buffer.concat([plaintext, Buffer.alloc(length - 1, 0xa5), Buffer.of(length)]);
  return Buffer.concat([iv, cbc.update(padded), cbc.final()]);
}

/** A saml:EncryptedAssertion, EncryptedID or EncryptedAttribute. */
export function encrypted(name: string, plaintext: string | Buffer, encrypting: Encrypting = {}): string {
  const { cipher = `${XENC11}aes128-gcm`, damage = (bytes) => bytes } = encrypting;
  const key = encrypting.key ?? randomBytes(Number(/aes(\d+)/.exec(cipher)?.[1] ?? 128) / 8);
  const wrap = (wrapping: Wrapping = encrypting): string => wrapKey(key, wrapping);
  const { inside, beside = '' } = encrypting.place?.(wrap) ?? { inside: wrap() };
  return [
    `<saml:${name} xmlns:xenc="${XENC}" xmlns:ds="${DSIG}"><xenc:EncryptedData Type="${XENC}Element">`,
    `<xenc:EncryptionMethod Algorithm="${cipher}"/>`,
    inside === undefined ? '' : `<ds:KeyInfo>${inside}</ds:KeyInfo>`,
    cipherData(damage(encryptBytes(cipher, key, Buffer.from(plaintext)))),
    `</xenc:EncryptedData>${beside}</saml:${name}>`,
  ].join('');
}

export const ASSERTION_ELEMENT = /<saml:Assertion .*<\/saml:Assertion>/s;

export function withEncryptedAssertion(response: string, encrypting: Encrypting = {}): string {
  return response.replace(ASSERTION_ELEMENT, (assertion) => encrypted('EncryptedAssertion', assertion, encrypting));
}
