import 'reflect-metadata';
import { createPrivateKey, createPublicKey, type KeyObject, webcrypto, X509Certificate } from 'node:crypto';
import { X509CertificateGenerator } from '@peculiar/x509';
import type { KeyPair, Limits } from '../types.ts';

export interface TestKey extends KeyPair {
  readonly publicKey: KeyObject;
  readonly privatePem: string;
  readonly certificatePem: string;
}

/** RSA of that many bits, or EC on that curve. */
export async function makeKey(size: number | 'P-256' | 'P-384' | 'P-521' = 2048): Promise<TestKey> {
  const signingAlgorithm =
    typeof size === 'number'
      ? { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256', modulusLength: size, publicExponent: new Uint8Array([1, 0, 1]) }
      : { name: 'ECDSA', hash: 'SHA-256', namedCurve: size };
  const keys = await webcrypto.subtle.generateKey(signingAlgorithm, true, ['sign', 'verify']);
  const { rawData } = await X509CertificateGenerator.createSelfSigned({ name: 'CN=test', keys, signingAlgorithm });
  const der = Buffer.from(await webcrypto.subtle.exportKey('pkcs8', keys.privateKey));
  const privateKey = createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
  return {
    privateKey,
    publicKey: createPublicKey(privateKey),
    certificate: Buffer.from(rawData).toString('base64'),
    privatePem: privateKey.export({ format: 'pem', type: 'pkcs8' }).toString(),
    certificatePem: new X509Certificate(Buffer.from(rawData)).toString(),
  };
}

const [peer, gateway, stranger, ec] = await Promise.all([makeKey(), makeKey(), makeKey(), makeKey('P-256')]);
/** `peer` and `ec` are registered for both the SP and the IdP. Nobody trusts the stranger. */
export const KEYS = { peer, gateway, stranger, ec };

export const NOW = Date.parse('2030-01-31T12:00:00Z');
export const SP = 'https://sp.example.org/metadata';
export const SP_ACS = 'https://sp.example.org/acs';
export const IDP = 'https://idp.example.org/metadata';
export const GATEWAY = 'https://gateway.example.org/authentication/metadata';
export const SSO = 'https://gateway.example.org/authentication/single-sign-on';
export const ACS = 'https://gateway.example.org/authentication/consume-assertion';
export const LOA2 = 'http://surfconext.nl/assurance/loa2';

export const SAML = 'urn:oasis:names:tc:SAML:2.0:assertion';
export const SAMLP = 'urn:oasis:names:tc:SAML:2.0:protocol';
export const DSIG = 'http://www.w3.org/2000/09/xmldsig#';
export const MORE = 'http://www.w3.org/2001/04/xmldsig-more#';
export const XENC = 'http://www.w3.org/2001/04/xmlenc#';
export const XENC11 = 'http://www.w3.org/2009/xmlenc11#';

export const LIMITS: Limits = {
  queryBytes: 16 * 1024,
  inflatedBytes: 64 * 1024,
  formBytes: 1024 * 1024,
  xmlDepth: 64,
  relayStateBytes: 4096,
};

/** A change to a message's text. */
export type Edit = (xml: string) => string;

/** Replaces text, and throws if there is none to replace, so that no test passes on an edit that missed. */
export function swap(from: string | RegExp, to: string): Edit {
  return (xml) => {
    const edited = xml.replace(from, to);
    if (edited === xml) throw new Error(`Nothing matches ${from}`);
    return edited;
  };
}

export function all(...edits: Edit[]): Edit {
  return (xml) => edits.reduce((text, edit) => edit(text), xml);
}

/** What a call throws, or undefined. */
export async function refusalOf(call: () => unknown): Promise<unknown> {
  try {
    await call();
    return undefined;
  } catch (error) {
    return error;
  }
}
