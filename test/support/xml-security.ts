import { type BinaryLike, type KeyObject, sign, type X509Certificate } from 'node:crypto';
import { promisify } from 'node:util';
import xmlEncryption from '@authenio/xml-encryption';
import { type SignatureAlgorithm, SignedXml } from 'xml-crypto';
import type { Key } from './keys.ts';
import { CIPHER, type Cipher, NS, SIGNATURE_METHOD, type SignatureMethod } from './names.ts';
import { tag } from './xml.ts';

const EXCLUSIVE = 'http://www.w3.org/2001/10/xml-exc-c14n#';

// xml-crypto has no ECDSA of its own.
class EcdsaSha256 {
  getAlgorithmName = () => SIGNATURE_METHOD['ecdsa-sha256'];
  getSignature = (signedInfo: BinaryLike, key: KeyObject) =>
    sign('sha256', Buffer.from(signedInfo as string), { key, dsaEncoding: 'ieee-p1363' }).toString('base64');
}

export interface Signing {
  readonly key: Key;
  readonly method?: SignatureMethod;
  readonly keyInfo?: boolean;
}

/** Signs the root element, and puts the signature after its Issuer. */
export function signXml(xml: string, { key, method = 'rsa-sha256', keyInfo = true }: Signing): string {
  const signer = new SignedXml({
    privateKey: key.privateKey,
    publicCert: keyInfo ? key.certificate.toString() : undefined,
    signatureAlgorithm: SIGNATURE_METHOD[method],
    canonicalizationAlgorithm: EXCLUSIVE,
  });
  signer.SignatureAlgorithms[SIGNATURE_METHOD['ecdsa-sha256']] = EcdsaSha256 as unknown as new () => SignatureAlgorithm;
  signer.addReference({
    xpath: '/*',
    transforms: [`${NS.signature}enveloped-signature`, EXCLUSIVE],
    digestAlgorithm: method === 'rsa-sha1' ? `${NS.signature}sha1` : 'http://www.w3.org/2001/04/xmlenc#sha256',
  });
  signer.computeSignature(xml, { prefix: 'ds', location: { reference: '/*/*[1]', action: 'after' } });
  // Put into the text as it came, since xml-crypto's own output turns a carriage return into a line feed.
  return xml.replace(/<\/(\w+:)?Issuer>/, (end) => end + signer.getSignatureXml());
}

export async function encryptAssertion(xml: string, cipher: Cipher, recipient: X509Certificate): Promise<string> {
  const data = await promisify(xmlEncryption.encrypt)(xml, {
    rsa_pub: recipient.publicKey.export({ format: 'pem', type: 'spki' }),
    pem: recipient.toString(),
    encryptionAlgorithm: CIPHER[cipher],
    keyEncryptionAlgorithm: 'http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p',
    disallowEncryptionWithInsecureAlgorithm: false,
    warnInsecureAlgorithm: false,
  });
  return tag('saml:EncryptedAssertion', {}, data);
}
