import { type KeyObject, privateDecrypt } from 'node:crypto';
import oaep from '@authenio/xml-encryption/lib/oaep.js';
import { decodeBase64 } from '../base64.ts';
import { quote, SamlError } from '../errors.ts';
import { NS } from '../names.ts';
import { DIGESTS } from '../signature/algorithms.ts';
import type { Element } from '../xml/nodes.ts';
import { optionalChild, readText } from '../xml/tree.ts';
import { tokenAttribute } from '../xml/values.ts';
import { OAEP_11, OAEP_MGF1P } from './ciphers.ts';

// OAEP does not rest on collision resistance, so SHA-1 is sound here, and it is what nearly every IdP uses.
const OAEP_DIGESTS = new Map([
  ...DIGESTS,
  [`${NS.dsig}sha1`, 'sha1'],
  ['http://www.w3.org/2001/04/xmldsig-more#sha224', 'sha224'],
  // Older releases of the xml-encryption package write these.
  [`${NS.dsig}sha256`, 'sha256'],
  [`${NS.dsig}sha512`, 'sha512'],
]);
const MASKS = new Map([...OAEP_DIGESTS.values()].map((hash) => [`${NS.xenc11}mgf1${hash}`, hash]));

/** Why decryption failed, in words for the operator. It must pass through `concealed` on its way to anyone else. */
export function undecryptable(cause: string): SamlError {
  return new SamlError('decryption-failed', cause);
}

export function readCipherValue(encrypted: Element): Buffer {
  const value = optionalChild(optionalChild(encrypted, NS.xenc, 'CipherData'), NS.xenc, 'CipherValue');
  const bytes = value && decodeBase64(readText(value));
  if (bytes) return bytes;
  throw undecryptable(
    `The ${encrypted.localName} has no CipherValue in base64. Have the identity provider put one in.`,
  );
}

/** The content key in an EncryptedKey, which one of the private keys must open by RSA-OAEP. */
export function unwrapKey(encryptedKey: Element, privateKeys: readonly KeyObject[]): Buffer {
  const method = optionalChild(encryptedKey, NS.xenc, 'EncryptionMethod');
  const algorithm = tokenAttribute(method, 'Algorithm');
  const digest = tokenAttribute(optionalChild(method, NS.dsig, 'DigestMethod'), 'Algorithm');
  // XML Encryption 5.5.2: the older identifier always masks with SHA-1.
  const mask = algorithm === OAEP_11 ? tokenAttribute(optionalChild(method, NS.xenc11, 'MGF'), 'Algorithm') : undefined;
  const oaepHash = digest === undefined ? 'sha1' : OAEP_DIGESTS.get(digest);
  const mgf1Hash = mask === undefined ? 'sha1' : MASKS.get(mask);
  const label = optionalChild(method, NS.xenc, 'OAEPparams');
  const oaepLabel = label && decodeBase64(readText(label));
  const wrapped = readCipherValue(encryptedKey);
  if ((algorithm !== OAEP_MGF1P && algorithm !== OAEP_11) || !oaepHash || !mgf1Hash) {
    const used = [algorithm ?? '', digest, mask].filter((uri) => uri !== undefined).map(quote);
    throw undecryptable(`The key is encrypted with ${used.join(' and ')}. Set the identity provider to ${OAEP_MGF1P}.`);
  }

  for (const key of privateKeys) {
    try {
      if (oaepHash === mgf1Hash) return privateDecrypt({ key, oaepHash, oaepLabel }, wrapped);
      // Node cannot set the two hashes apart. The library that can takes no KeyObject.
      const pem = key.export({ type: 'pkcs8', format: 'pem' });
      return oaep.privateDecryptOaep(pem, wrapped, { oaepHash, mgf1Hash, oaepLabel });
    } catch {
      // During a roll-over the sender may have used the next key.
    }
  }
  throw undecryptable(
    "It is encrypted to a key that the gateway does not hold. Have the identity provider load the gateway's current metadata.",
  );
}
