import { type KeyObject, X509Certificate } from 'node:crypto';
import { quote, SamlError } from './errors.ts';

const MIN_RSA_BITS = 2048;
const CURVES = new Set(['prime256v1', 'secp384r1', 'secp521r1']);
/** Room for 10,000 SPs in the middle of a key roll-over. */
const CACHE_SIZE = 20_000;
const cache = new Map<string, KeyObject>();

/** The key in a certificate. Metadata is the trust anchor, so the certificate's dates and issuer play no part. */
export function parsePublicKey(base64Der: string): KeyObject {
  const cached = cache.get(base64Der);
  if (cached) return cached;

  const key = parseCertificate(base64Der);
  requireStrong(key);
  if (cache.size >= CACHE_SIZE) cache.delete(cache.keys().next().value ?? '');
  // A copy, since a slice of a metadata document would keep the whole document in memory.
  cache.set(Buffer.from(base64Der).toString(), key);
  return key;
}

function parseCertificate(base64Der: string): KeyObject {
  try {
    return new X509Certificate(Buffer.from(base64Der, 'base64')).publicKey;
  } catch {
    throw new SamlError(
      'certificate-invalid',
      `The certificate ${quote(base64Der)} is not base64 X.509. Copy it again, whole, without the BEGIN and END lines.`,
    );
  }
}

function requireStrong(key: KeyObject): void {
  const { modulusLength = 0, namedCurve = 'an unnamed curve' } = key.asymmetricKeyDetails ?? {};
  const type = key.asymmetricKeyType;
  const remedy = `Use RSA with ${MIN_RSA_BITS} bits or more, or EC on P-256, P-384 or P-521.`;
  if (type === 'rsa' || type === 'rsa-pss') {
    if (modulusLength >= MIN_RSA_BITS) return;
    throw new SamlError('key-too-weak', `The certificate holds an RSA key of only ${modulusLength} bits. ${remedy}`);
  }
  if (type !== 'ec') throw new SamlError('key-unsupported', `The certificate holds a key of type ${type}. ${remedy}`);
  if (!CURVES.has(namedCurve)) {
    throw new SamlError('key-too-weak', `The certificate holds an EC key on ${namedCurve}. ${remedy}`);
  }
}
