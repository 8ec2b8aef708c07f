import { isDeepStrictEqual } from 'node:util';
import { decodePost, responseBounds } from '../bindings/post.ts';
import { SamlError } from '../errors.ts';
import { parsePublicKey } from '../keys.ts';
import { writeIdentityProviderMetadata } from '../metadata/gateway.ts';
import { certificateFault } from '../metadata/key-descriptors.ts';
import { NS } from '../names.ts';
import type { ExpectedResponse } from '../response/expected.ts';
import { canonicalise } from '../signature/canonical.ts';
import type { UpstreamResponse, Verified } from '../types.ts';
import type { Element } from '../xml/nodes.ts';
import { parseXml } from '../xml/parse.ts';
import { measureLength, walk } from '../xml/tree.ts';
import { TYPE_PREFIX } from '../xml/write.ts';
import { readAsStockSp } from './read.ts';

// Anyone who can log in can pad their Response where it is not signed, and samlify is slow. These bound that padding.
const MAX_NODES = 1024;
const MAX_PADDING_LENGTH = 256;
const MAX_SIGNATURE_ELEMENTS = 32;
const MAX_SIGNATURE_LENGTH = 16_384;

export interface Confirmation extends ExpectedResponse {
  /** The certificates of `keys`, in base64 DER. */
  readonly certificates: readonly string[];
  readonly ssoUrl: string;
  /** The attributes that say who logged in, and how. Both readers must find the same one value in each, or none. */
  readonly identifyingAttributes: readonly string[];
}

/** Throws unless samlify also accepts a Response that Stile's verifier has accepted, and reads the same person in it. */
export async function confirmWithStockSp(
  base64: string,
  { inResponseTo, assertion }: Verified<UpstreamResponse> & { readonly kind: 'success' },
  expected: Confirmation,
): Promise<void> {
  const { issuer, ssoUrl, certificates, identifyingAttributes } = expected;
  const xml = decodePost(base64, expected.limits);
  const response = parseXml(xml, responseBounds(expected.limits));
  requireUnpadded(xml, response);
  const signingCertificates = [...new Set([...certificates, ...findReissuedCertificate(response, expected)])];
  const idpMetadata = writeIdentityProviderMetadata({ entityId: issuer, ssoUrl, signingCertificates });
  const theirs = await readAsStockSp(base64, {
    ...expected,
    entityId: expected.audience,
    idpMetadata,
    maxNodes: MAX_NODES,
  });

  // samlify drops an empty value, which the portal also takes for none.
  const readOurs = (name: string): string[] => {
    const text = assertion.attributes.find((attribute) => attribute.name === name)?.values[0]?.text;
    return text ? [text] : [];
  };
  const agree =
    theirs.kind === 'success' &&
    theirs.inResponseTo === inResponseTo &&
    theirs.nameId === assertion.nameId?.value &&
    identifyingAttributes.every((name) => isDeepStrictEqual(theirs.attributes.get(name) ?? [], readOurs(name)));
  if (agree) return;
  throw new SamlError(
    'readers-disagree',
    "Stile's verifier and samlify read different people in the Response. Log in again, and report this if it recurs.",
  );
}

/** The gateway writes canonical XML, so whatever canonicalisation drops, such as a comment, was added on the way. */
function requireUnpadded(xml: string, response: Element): void {
  const isSmall = (signature: Element): boolean => {
    let elements = 0;
    walk(signature, () => ++elements);
    return elements <= MAX_SIGNATURE_ELEMENTS && measureLength(signature) <= MAX_SIGNATURE_LENGTH;
  };
  const canonical = canonicalise(response, { exclusive: true, comments: false, prefixes: [TYPE_PREFIX] });
  const signatures = response.getElementsByTagNameNS(NS.dsig, 'Signature');
  if (xml.length - canonical.length <= MAX_PADDING_LENGTH && signatures.every(isSmall)) return;
  throw new SamlError(
    'signature-malformed',
    'The Response has unsigned content that the gateway does not write. Pass it on untouched.',
  );
}

/** samlify compares whole certificates, where Stile compares keys. A new certificate for a trusted key must still work. */
function findReissuedCertificate(response: Element, { keys }: ExpectedResponse): string[] {
  const certificate = response.getElementsByTagNameNS(NS.dsig, 'X509Certificate')[0]?.textContent;
  if (certificate === undefined || certificateFault(certificate) !== undefined) return [];
  return keys.some((key) => key.equals(parsePublicKey(certificate))) ? [certificate] : [];
}
