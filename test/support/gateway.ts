import { X509Certificate } from 'node:crypto';
import type { Element } from '@xmldom/xmldom';
import { all, attribute, first, parseXml, texts } from './xml.ts';

/** What SPs and the IdP know of the gateway: only what its metadata says. */
export interface Gateway {
  readonly metadata: string;
  readonly entityId: string;
  readonly ssoUrl: string;
  readonly acsUrl: string;
  readonly signingCertificates: readonly X509Certificate[];
  readonly requestCertificates: readonly X509Certificate[];
  readonly encryptionCertificates: readonly X509Certificate[];
}

export function readGateway(metadata: string): Gateway {
  const root = parseXml(metadata);
  const [idp, sp] = [first(root, 'IDPSSODescriptor'), first(root, 'SPSSODescriptor')];
  return {
    metadata,
    entityId: attribute(root, 'entityID') ?? '',
    ssoUrl: attribute(first(idp, 'SingleSignOnService'), 'Location') ?? '',
    acsUrl: attribute(first(sp, 'AssertionConsumerService'), 'Location') ?? '',
    signingCertificates: certificates(idp, 'signing'),
    requestCertificates: certificates(sp, 'signing'),
    encryptionCertificates: certificates(sp, 'encryption'),
  };
}

function certificates(role: Element | undefined, use: string): X509Certificate[] {
  return all(role, 'KeyDescriptor')
    .filter((key) => (attribute(key, 'use') ?? use) === use)
    .flatMap((key) => texts(key, 'X509Certificate'))
    .map((base64) => new X509Certificate(Buffer.from(base64, 'base64')));
}
