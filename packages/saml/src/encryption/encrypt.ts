import { publicEncrypt, randomBytes } from 'node:crypto';
import { SamlError } from '../errors.ts';
import { parsePublicKey } from '../keys.ts';
import { NS } from '../names.ts';
import { ds, keyInfo } from '../signature/sign.ts';
import type { XmlElement } from '../types.ts';
import { builder, writeXml } from '../xml/write.ts';
import { DEFAULT_CIPHER, encryptBytes, findCipher, OAEP_11, OAEP_MGF1P } from './ciphers.ts';

const xenc = builder('xenc', NS.xenc);

export interface Encryption {
  /** Base64 DER. */
  readonly certificate: string;
  /** The EncryptionMethods in the SP's metadata, in its order of preference. */
  readonly methods: readonly string[];
}

/** The EncryptedData of an element, with its key inside KeyInfo, where every SP looks. */
export function encryptElement(element: XmlElement, { certificate, methods }: Encryption): XmlElement {
  const publicKey = parsePublicKey(certificate);
  if (publicKey.asymmetricKeyType !== 'rsa') {
    throw new SamlError(
      'key-unsupported',
      "The service's encryption certificate holds no RSA key. Register one that does.",
    );
  }
  const cipher = methods.map(findCipher).find((supported) => supported) ?? DEFAULT_CIPHER;
  // With their default parameters the two identifiers name the same operation.
  const transport = methods.find((method) => method === OAEP_MGF1P || method === OAEP_11) ?? OAEP_MGF1P;
  const key = randomBytes(cipher.bits / 8);
  return xenc('EncryptedData', { Type: `${NS.xenc}Element` }, [
    xenc('EncryptionMethod', { Algorithm: cipher.uri }),
    ds('KeyInfo', {}, [
      xenc('EncryptedKey', {}, [
        xenc('EncryptionMethod', { Algorithm: transport }, [ds('DigestMethod', { Algorithm: `${NS.dsig}sha1` })]),
        keyInfo(certificate),
        cipherData(publicEncrypt({ key: publicKey, oaepHash: 'sha1' }, key)),
      ]),
    ]),
    cipherData(encryptBytes(cipher, key, Buffer.from(writeXml(element)))),
  ]);
}

function cipherData(bytes: Buffer): XmlElement {
  return xenc('CipherData', {}, [xenc('CipherValue', {}, [bytes.toString('base64')])]);
}
