import { X509Certificate } from 'node:crypto';
import type { Element } from '@xmldom/xmldom';
import { SamlError } from '../errors.ts';
import { publicKeyOf } from '../keys.ts';
import { NS } from '../names.ts';
import { children, textOf } from '../xml/tree.ts';
import { tokenAttribute } from '../xml/values.ts';

export interface PublishedKey {
  /** Base64 DER, without white space. Not yet checked: see `publicKeyOf`. */
  readonly certificate: string;
  /** The EncryptionMethod URIs, in the owner's order of preference. */
  readonly methods: readonly string[];
}

/** A role's keys for one use. Metadata 2.4.1.1: a key without a `use` serves both. */
export function keysOf(role: Element, use: 'signing' | 'encryption'): PublishedKey[] {
  return children(role, NS.metadata, 'KeyDescriptor')
    .filter((descriptor) => (tokenAttribute(descriptor, 'use') || use) === use)
    .flatMap((descriptor) => {
      const methods = children(descriptor, NS.metadata, 'EncryptionMethod').flatMap(
        (method) => tokenAttribute(method, 'Algorithm') ?? [],
      );
      return certificatesIn(descriptor).map((certificate) => ({ certificate, methods }));
    });
}

export function signingCertificatesOf(role: Element): string[] {
  return [...new Set(keysOf(role, 'signing').map(({ certificate }) => certificate))];
}

function certificatesIn(descriptor: Element): string[] {
  const all = children(descriptor, NS.dsig, 'KeyInfo')
    .flatMap((keyInfo) => children(keyInfo, NS.dsig, 'X509Data'))
    .flatMap((data) => children(data, NS.dsig, 'X509Certificate'))
    // People paste the BEGIN and END lines too.
    .map((element) => textOf(element).replace(/-----[A-Z ]+-----|\s/g, ''))
    .filter((certificate) => certificate !== '');
  // Several certificates form a chain, in any order, and its authorities may not speak for the entity.
  return all.filter((issuer) => !all.some((other) => other !== issuer && hasIssued(issuer, other)));
}

function hasIssued(issuer: string, other: string): boolean {
  try {
    const { publicKey } = new X509Certificate(Buffer.from(issuer, 'base64'));
    const issued = new X509Certificate(Buffer.from(other, 'base64'));
    return !issued.publicKey.equals(publicKey) && issued.verify(publicKey);
  } catch {
    // A damaged certificate stays in the list, where its reader will name it.
    return false;
  }
}

/** Why Stile will not use a certificate, if it will not. */
export function certificateFault(certificate: string): string | undefined {
  try {
    publicKeyOf(certificate);
    return undefined;
  } catch (error) {
    if (error instanceof SamlError) return error.message;
    throw error;
  }
}
