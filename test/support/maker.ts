import 'reflect-metadata';
import { createHash, KeyObject, randomUUID, webcrypto } from 'node:crypto';
import { BasicConstraintsExtension, type Extension, X509CertificateGenerator } from '@peculiar/x509';

const ALGORITHM = { name: 'ECDSA', hash: 'SHA-256', namedCurve: 'P-256' };
const DAY = 86_400_000;

/** The attestation key that all devices of one model share. */
export interface Batch {
  readonly aaguid: string;
  readonly privateKey: KeyObject;
  /** DER, leaf first, without the root. */
  readonly chain: readonly Buffer[];
}

export interface Flaws {
  readonly expired?: boolean;
  readonly noAuthority?: boolean;
  readonly extensions?: readonly Extension[];
}

interface Holder {
  readonly name: string;
  readonly keys: webcrypto.CryptoKeyPair;
  readonly der: Buffer;
}

async function certify(name: string, issuer: Holder | undefined, flaws: Flaws): Promise<Holder> {
  const keys = await webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
  const certificate = await X509CertificateGenerator.create({
    subject: name,
    issuer: issuer?.name ?? name,
    publicKey: keys.publicKey,
    signingKey: (issuer?.keys ?? keys).privateKey,
    signingAlgorithm: ALGORITHM,
    notBefore: new Date(Date.now() - 2 * DAY),
    notAfter: new Date(Date.now() + (flaws.expired ? -DAY : 365 * DAY)),
    extensions: [new BasicConstraintsExtension(!flaws.noAuthority, undefined, true), ...(flaws.extensions ?? [])],
  });
  return { name, keys, der: Buffer.from(certificate.rawData) };
}

/** A maker of security keys. All makers have the same names, so only their keys tell them apart. */
export class Maker {
  /** As a published policy holds it. `certificate` can also go under `attestation.roots` in policy.yaml. */
  readonly root: { readonly id: string; readonly certificate: string };
  readonly #holder: Holder;

  static async create(flaws: Flaws = {}): Promise<Maker> {
    return new Maker(await certify('CN=Test Keys Root', undefined, flaws));
  }

  private constructor(holder: Holder) {
    const publicKey = KeyObject.from(holder.keys.publicKey).export({ type: 'spki', format: 'der' });
    this.root = {
      id: createHash('sha256').update(publicKey).digest('hex'),
      certificate: holder.der.toString('base64'),
    };
    this.#holder = holder;
  }

  /** A new model, certified through an intermediate authority. */
  async batch(flaws: { readonly leaf?: Flaws; readonly intermediate?: Flaws } = {}): Promise<Batch> {
    const intermediate = await certify('CN=Test Keys CA', this.#holder, flaws.intermediate ?? {});
    const name = 'C=NL, O=Test Keys, OU=Authenticator Attestation, CN=Test Key';
    const leaf = await certify(name, intermediate, { noAuthority: true, ...flaws.leaf });
    return {
      aaguid: randomUUID(),
      privateKey: KeyObject.from(leaf.keys.privateKey),
      chain: [leaf.der, intermediate.der],
    };
  }
}
