import type { Ceremony, Checked, Credential, Factor } from '../factor.ts';
import { enrolByIdentifier } from '../identified.ts';

/** SAML Core 8.3.7 allows a persistent NameID this many. */
const LONGEST_IDENTIFIER = 256;

function read(identifier: string): string | { readonly fault: string } {
  if (identifier.length > LONGEST_IDENTIFIER)
    return { fault: `identifier is longer than ${LONGEST_IDENTIFIER} characters. Check the column.` };
  // It goes back to the provider in XML, which cannot hold these.
  if (/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/u.test(identifier))
    return { fault: 'identifier holds a control character. Remove it.' };
  return identifier;
}

/** A token that an outside provider checks. Its identifier is the provider's NameID for it, and is compared exactly. */
export const provider: Factor = {
  kind: 'provider',
  enrol: (listing) => enrolByIdentifier(listing, 'the name that its provider knows it by', read),

  // An identifier is no secret, so nothing that a user types can be the proof.
  async verify({ identifier }: Credential, _proof: string, _now: number, ceremony?: Ceremony): Promise<Checked> {
    return identifier && ceremony?.asserted === identifier ? { result: 'matched', counter: null } : { result: 'wrong' };
  },
};
