import type { ImportResult, ProviderFactor, Verification } from '../factor.ts';
import { checkIdentifierOnly, identifiedBy, invalid } from '../identifier.ts';

/** SAML Core 8.3.7 allows a persistent NameID this many characters. */
const LONGEST_IDENTIFIER = 256;

function importNameId(identifier = ''): ImportResult {
  if (identifier.length > LONGEST_IDENTIFIER)
    return invalid(`identifier is longer than ${LONGEST_IDENTIFIER} characters. Check the column.`);
  // It goes back to the provider in XML, which cannot hold these.
  if (/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/u.test(identifier))
    return invalid('identifier holds a control character. Remove it.');
  return identifiedBy(identifier);
}

/** A token that an external provider checks. Its identifier is the provider's NameID for it, and is compared exactly. */
export const provider: ProviderFactor = {
  kind: 'provider',
  icon: 'shield',
  rank: 30,
  messages: {
    en: { offer: 'You set it up on its own page, and then come back here.' },
    nl: { offer: 'Je stelt het in op een eigen pagina, en komt daarna hier terug.' },
  },
  importToken: (row) =>
    checkIdentifierOnly(row, 'the name that its provider knows it by') ?? importNameId(row.identifier),

  // An identifier is no secret, so nothing that a user types can be the proof.
  async verify({ identifier }, _proof, _now, { asserted } = {}): Promise<Verification> {
    return identifier && asserted === identifier ? { result: 'matched', counter: null } : { result: 'wrong' };
  },
};
