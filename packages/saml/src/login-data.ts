// What the front keeps in the session of a SAML login, and the signer writes into its Response.
import type { Attribute, AuthnRequest, NameId, UpstreamAssertion } from './types.ts';

export interface SamlReplyTo {
  readonly acsUrl: string;
  readonly relayState?: string;
}

interface SamlClaims extends Pick<UpstreamAssertion, 'sessionNotOnOrAfter' | 'proxyRestriction'> {
  readonly nameId: NameId;
  readonly attributes: readonly Attribute[];
  readonly authorities: readonly string[];
}

export interface SamlLoginData {
  readonly replyTo: SamlReplyTo;
  readonly options: Pick<AuthnRequest, 'subject' | 'nameIdPolicy'>;
  readonly claims: SamlClaims;
}
