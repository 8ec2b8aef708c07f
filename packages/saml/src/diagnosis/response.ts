import { X509Certificate } from 'node:crypto';
import { decodePost, responseBounds } from '../bindings/post.ts';
import { concealedCause } from '../encryption/concealed.ts';
import { quote, SamlError } from '../errors.ts';
import { NS } from '../names.ts';
import type { ExpectedResponse } from '../response/expected.ts';
import { readUpstreamResponse } from '../response/read.ts';
import { isSigned, readScheme, verifyEnveloped } from '../signature/verify.ts';
import type { Element } from '../xml/nodes.ts';
import { parseXml } from '../xml/parse.ts';
import { children } from '../xml/tree.ts';
import { explainSignature } from './signer.ts';

const REFORMATTED =
  'The XML was indented after signing. Inspect the SAMLResponse field as it was posted; if this is that, find what reformats it.';

/** The likely cause of a refused Response. It reveals why decryption failed, so it is for the operator only. */
export async function explainResponseRefusal(
  refusal: SamlError,
  base64: string,
  expected: ExpectedResponse,
): Promise<string[]> {
  if (refusal.code === 'decryption-failed') return [concealedCause(refusal)?.message ?? []].flat();
  if (refusal.code !== 'signature-invalid' && refusal.code !== 'digest-mismatch') return [];

  const xml = decodePost(base64, expected.limits);
  if (await verifiesUnindented(xml, expected)) return [REFORMATTED];
  if (refusal.code === 'digest-mismatch') {
    return ['The key is right. Look for an edit, a change of character encoding, or added white space on the way.'];
  }
  const signature = failingSignature(xml, expected);
  return signature ? explainXmlSignature(signature, expected) : [];
}

async function verifiesUnindented(xml: string, expected: ExpectedResponse): Promise<boolean> {
  const compact = xml.replace(/^<\?xml[^>]*>/, '').replace(/>\s+</g, '><');
  try {
    await readUpstreamResponse(Buffer.from(compact).toString('base64'), expected);
    return true;
  } catch (error) {
    return error instanceof SamlError && !/^(signature|digest|xml)-/.test(error.code);
  }
}

/** Undefined if it is inside an encrypted assertion. */
function failingSignature(xml: string, { keys, limits }: ExpectedResponse): Element | undefined {
  const response = parseXml(xml, responseBounds(limits));
  for (const element of [response, ...children(response, NS.assertion, 'Assertion')].filter(isSigned)) {
    try {
      verifyEnveloped(element, keys);
    } catch {
      return children(element, NS.dsig, 'Signature')[0];
    }
  }
  return undefined;
}

function explainXmlSignature(signature: Element, { keys }: ExpectedResponse): string[] {
  const part = (name: string): Element | undefined => signature.getElementsByTagNameNS(NS.dsig, name)[0];
  const bytes = (name: string): Buffer => Buffer.from(part(name)?.textContent ?? '', 'base64');
  const method = part('SignatureMethod');
  const changed = 'The signature was reformatted, or moved among other namespaces. Pass the Response on untouched.';
  const explanation = explainSignature(method && readScheme(method), bytes('SignatureValue'), keys, changed);
  try {
    const { publicKey, subject, fingerprint256 } = new X509Certificate(bytes('X509Certificate'));
    if (keys.some((key) => key.equals(publicKey))) return [explanation];
    return [
      explanation,
      `The Response carries a certificate that the upstream metadata lacks: ${quote(subject)}, SHA-256 fingerprint ${fingerprint256}. Do not copy it from here: fetch the metadata again from the identity provider.`,
    ];
  } catch {
    // KeyInfo is optional.
    return [explanation];
  }
}
