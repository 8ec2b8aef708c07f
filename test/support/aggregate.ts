import { SignedXml } from 'xml-crypto';
import { KEYS } from './keys.ts';
import { NS, SIGNATURE_METHOD } from './names.ts';

const EXCLUSIVE = 'http://www.w3.org/2001/10/xml-exc-c14n#';

/** A federation's aggregate, signed with KEYS.next. */
export function signAggregate(end: number, entities: readonly string[]) {
  const validUntil = new Date(end).toISOString();
  const root = `<md:EntitiesDescriptor xmlns:md="${NS.metadata}" ID="all" validUntil="${validUntil}">`;
  const signer = new SignedXml({
    privateKey: KEYS.next.privateKey,
    signatureAlgorithm: SIGNATURE_METHOD['rsa-sha256'],
    canonicalizationAlgorithm: EXCLUSIVE,
  });
  const transforms = [`${NS.signature}enveloped-signature`, EXCLUSIVE];
  signer.addReference({ xpath: '/*', transforms, digestAlgorithm: 'http://www.w3.org/2001/04/xmlenc#sha256' });
  const location = { reference: '/*', action: 'prepend' } as const;
  signer.computeSignature(`${root}${entities.join('')}</md:EntitiesDescriptor>`, { location });
  return signer.getSignedXml();
}
