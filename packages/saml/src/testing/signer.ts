import { constants, createHash, type KeyObject, sign } from 'node:crypto';
import { SignedXml } from 'xml-crypto';
import { DSIG, KEYS, MORE, type TestKey, XENC } from './parties.ts';

export const EXCLUSIVE = 'http://www.w3.org/2001/10/xml-exc-c14n#';
export const INCLUSIVE = 'http://www.w3.org/TR/2001/REC-xml-c14n-20010315';
export const ENVELOPED = `${DSIG}enveloped-signature`;

export interface Signing {
  readonly key?: TestKey;
  readonly algorithm?: string;
  readonly digest?: string;
  readonly canonicalisation?: string;
  readonly transforms?: readonly string[];
  readonly prefixes?: readonly string[];
  /** The prefix of the Signature's own elements. */
  readonly prefix?: string;
  readonly emptyUri?: boolean;
}

function hashIn(algorithm: string): string {
  return /sha\d+/.exec(algorithm)?.[0] ?? 'sha256';
}

export function signOctets(octets: string, algorithm: string, key: KeyObject, der = false): string {
  const pss = /MGF1|pss/.test(algorithm)
    ? { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST }
    : {};
  const options = { key, dsaEncoding: der ? 'der' : 'ieee-p1363', ...pss } as const;
  return sign(hashIn(algorithm), Buffer.from(octets), options).toString('base64');
}

/** Puts markup after the Issuer of the element with this ID, and leaves the rest of the text as it is. */
export function insertAfterIssuer(xml: string, id: string, markup: string): string {
  const issuerEnd = /<\/(?:[^<>:]+:)?Issuer>/g;
  issuerEnd.lastIndex = xml.indexOf(`ID="${id}"`);
  if (!issuerEnd.test(xml)) throw new Error(`${id} has no Issuer`);
  return xml.slice(0, issuerEnd.lastIndex) + markup + xml.slice(issuerEnd.lastIndex);
}

/** Signs the element with this ID through xml-crypto's own parser and signer. */
export function signXml(xml: string, id: string, signing: Signing = {}): string {
  const { key = KEYS.peer, algorithm = `${MORE}rsa-sha256`, digest = `${XENC}sha256` } = signing;
  const { canonicalisation = EXCLUSIVE, transforms = [ENVELOPED, canonicalisation], prefix = 'ds' } = signing;
  const signer = new SignedXml({
    privateKey: key.privateKey,
    publicCert: key.certificatePem,
    signatureAlgorithm: algorithm,
    canonicalizationAlgorithm: canonicalisation,
  });
  signer.SignatureAlgorithms[algorithm] = class {
    getAlgorithmName = (): string => algorithm;
    getSignature = (signedInfo: string): string => signOctets(signedInfo, algorithm, key.privateKey);
  } as never;
  signer.HashAlgorithms[digest] = class {
    getAlgorithmName = (): string => digest;
    getHash = (text: string): string => createHash(hashIn(digest)).update(text).digest('base64');
  };
  const xpath = `//*[@ID='${id}']`;
  signer.addReference({
    xpath,
    transforms,
    digestAlgorithm: digest,
    inclusiveNamespacesPrefixList: [...(signing.prefixes ?? [])],
    isEmptyUri: signing.emptyUri,
  });
  signer.computeSignature(xml, { prefix, location: { reference: `${xpath}/*[1]`, action: 'after' } });
  return insertAfterIssuer(xml, id, signer.getSignatureXml());
}
