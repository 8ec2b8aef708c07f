import { type KeyObject, publicDecrypt } from 'node:crypto';
import type { SignatureScheme } from '../signature/algorithms.ts';

/** RFC 8017 9.2: the length of the DigestInfo inside an RSA signature gives away its hash. */
const HASH_BY_LENGTH = new Map([
  [35, 'sha1'],
  [47, 'sha224'],
  [51, 'sha256'],
  [67, 'sha384'],
  [83, 'sha512'],
]);

function hashUsed(signature: Buffer, key: KeyObject): string | undefined {
  try {
    return HASH_BY_LENGTH.get(publicDecrypt(key, signature).length);
  } catch {
    return undefined;
  }
}

function spelled(hash: string): string {
  return hash.replace('sha', 'SHA-');
}

/**
 * Why a signature does not verify. A plain RSA signature opens under its signer's key whatever text it covers, which
 * tells a wrong key from a changed text. `changed` is the explanation for the latter.
 */
export function explainSignature(
  scheme: SignatureScheme | undefined,
  signature: Buffer,
  keys: readonly KeyObject[],
  changed: string,
): string {
  const hash = keys.map((key) => hashUsed(signature, key)).find((found) => found !== undefined);
  if (hash !== undefined && scheme?.family === 'rsa') {
    if (hash === scheme.hash) return `A registered key made the signature, but over other text. ${changed}`;
    return `The signature was made with ${spelled(hash)}, though it claims ${spelled(scheme.hash)}. Set the sender to sign with ${spelled(scheme.hash)}.`;
  }
  if (hash !== undefined) return 'The signature is plain RSA, though it claims another algorithm. Have that corrected.';

  const remedy = "Register the sender's current signing certificate.";
  if (scheme?.family === 'rsa') return `The signature was made with another key than those registered. ${remedy}`;
  return `Either another key made the signature, or the text changed after signing. ${remedy}`;
}
