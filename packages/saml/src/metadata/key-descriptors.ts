import { type KeyObject, X509Certificate } from 'node:crypto';
import { SamlError } from '../errors.ts';
import { parsePublicKey } from '../keys.ts';
import { NS } from '../names.ts';
import type { Element } from '../xml/nodes.ts';
import { children, readText } from '../xml/tree.ts';
import { tokenAttribute } from '../xml/values.ts';

/** Bounds the work for a bad signature, which is tried against every key and which anyone can send. */
const MAX_KEYS = 64;
/** Each certificate of a chain is checked against each other one. */
const MAX_CHAIN_LENGTH = 8;

export interface PublishedKey {
  /** Base64 DER, without white space. Not yet checked: see `parsePublicKey`. */
  readonly certificate: string;
  /** The EncryptionMethod URIs, in the owner's order of preference. */
  readonly methods: readonly string[];
}

/** A role's keys for one use. Metadata 2.4.1.1: a key without a `use` serves both. */
export function readPublishedKeys(role: Element, use: 'signing' | 'encryption'): PublishedKey[] {
  const keys = children(role, NS.metadata, 'KeyDescriptor')
    .filter((descriptor) => (tokenAttribute(descriptor, 'use') || use) === use)
    .flatMap((descriptor) => {
      const methods = children(descriptor, NS.metadata, 'EncryptionMethod').flatMap(
        (method) => tokenAttribute(method, 'Algorithm') ?? [],
      );
      return certificatesIn(descriptor).map((certificate) => ({ certificate, methods }));
    });
  if (keys.length > MAX_KEYS) throw tooMany(`A role has more than ${MAX_KEYS} ${use} certificates`);
  return keys;
}

export function readSigningCertificates(role: Element): string[] {
  return [...new Set(readPublishedKeys(role, 'signing').map(({ certificate }) => certificate))];
}

function certificatesIn(descriptor: Element): string[] {
  const all = children(descriptor, NS.dsig, 'KeyInfo')
    .flatMap((keyInfo) => children(keyInfo, NS.dsig, 'X509Data'))
    .flatMap((data) => children(data, NS.dsig, 'X509Certificate'))
    // People paste the BEGIN and END lines too.
    .map((element) => readText(element).replace(/-----[A-Z ]+-----|\s/g, ''))
    .filter((certificate) => certificate !== '');
  if (all.length <= 1) return all;
  if (all.length > MAX_CHAIN_LENGTH) throw tooMany(`A KeyDescriptor has more than ${MAX_CHAIN_LENGTH} certificates`);
  // Several certificates form a chain, in any order, and its authorities may not speak for the entity.
  const chain = all.map(parseLink);
  return all.filter((_, index) => !chain.some((other) => hasIssued(chain[index], other)));
}

function tooMany(cause: string): SamlError {
  return new SamlError('list-too-long', `${cause}. Leave out those that are not in use.`);
}

interface ChainLink {
  readonly certificate: X509Certificate;
  readonly key: KeyObject;
}

/** A damaged certificate stays in the list, where its reader will name it. */
function parseLink(base64: string): ChainLink | undefined {
  try {
    const certificate = new X509Certificate(Buffer.from(base64, 'base64'));
    return { certificate, key: certificate.publicKey };
  } catch {
    return undefined;
  }
}

function hasIssued(issuer: ChainLink | undefined, other: ChainLink | undefined): boolean {
  try {
    return !!issuer && !!other && !other.key.equals(issuer.key) && other.certificate.verify(issuer.key);
  } catch {
    // OpenSSL may throw, rather than say no, when the keys are of different types.
    return false;
  }
}

/** Why Stile will not use a certificate, if it will not. */
export function certificateFault(certificate: string): string | undefined {
  try {
    parsePublicKey(certificate);
    return undefined;
  } catch (error) {
    if (error instanceof SamlError) return error.message;
    throw error;
  }
}
