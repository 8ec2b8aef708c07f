import 'reflect-metadata';
import { createPrivateKey, type KeyObject, webcrypto, X509Certificate } from 'node:crypto';
import { X509CertificateGenerator } from '@peculiar/x509';
import { NS } from './names.ts';
import { tag } from './xml.ts';

export interface Key {
  readonly privateKey: KeyObject;
  readonly privatePem: string;
  readonly certificate: X509Certificate;
}

const ALGORITHMS = {
  rsa: { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256', modulusLength: 2048, publicExponent: new Uint8Array([1, 0, 1]) },
  ec: { name: 'ECDSA', hash: 'SHA-256', namedCurve: 'P-256' },
};

async function makeKey(kind: keyof typeof ALGORITHMS = 'rsa'): Promise<Key> {
  const signingAlgorithm = ALGORITHMS[kind];
  const keys = await webcrypto.subtle.generateKey(signingAlgorithm, true, ['sign', 'verify']);
  const certificate = await X509CertificateGenerator.createSelfSigned({ name: 'CN=test', keys, signingAlgorithm });
  const der = Buffer.from(await webcrypto.subtle.exportKey('pkcs8', keys.privateKey));
  const privateKey = createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
  return {
    privateKey,
    privatePem: privateKey.export({ format: 'pem', type: 'pkcs8' }).toString(),
    certificate: new X509Certificate(Buffer.from(certificate.rawData)),
  };
}

/** Made once, since RSA keys are slow to make. No metadata names the stranger's. */
export const KEYS = await Promise.all([makeKey(), makeKey(), makeKey(), makeKey(), makeKey('ec')]).then(
  ([sp, idp, next, stranger, ec]) => ({ sp, idp, next, stranger, ec }),
);

export function keyDescriptor(key: Key, use?: 'signing' | 'encryption'): string {
  const data = tag('ds:X509Data', {}, tag('ds:X509Certificate', {}, key.certificate.raw.toString('base64')));
  return tag('md:KeyDescriptor', { use }, tag('ds:KeyInfo', { 'xmlns:ds': NS.signature }, data));
}
