import { loadSamlify, type Samlify } from '@stile/saml';
import type { IdentityProviderInstance, ServiceProviderInstance } from 'samlify';
import type { DemoSecrets } from '../secrets.ts';
import { POST_BINDING, REDIRECT_BINDING, RSA_SHA256 } from './samlify.ts';

// These name no port, so that the log in a --data folder stays valid when the ports change.
export const SERVICE_ID = 'https://portal.university.example/saml';
export const IDENTITY_PROVIDER_ID = 'https://login.university.example/saml';

export const ACS_PATH = '/saml/acs';
export const SSO_PATH = '/idp/sso';

/** The two SAML parties that stand on either side of the gateway. */
export interface Parties {
  readonly samlify: Samlify;
  readonly service: ServiceProviderInstance;
  readonly identityProvider: IdentityProviderInstance;
}

export async function createParties(baseUrl: string, secrets: DemoSecrets): Promise<Parties> {
  const samlify = await loadSamlify();
  const service = samlify.ServiceProvider({
    entityID: SERVICE_ID,
    privateKey: secrets.service.key,
    signingCert: secrets.service.certificate,
    requestSignatureAlgorithm: RSA_SHA256,
    authnRequestsSigned: true,
    wantAssertionsSigned: true,
    wantMessageSigned: true,
    signatureConfig: { prefix: 'ds' },
    nameIDFormat: [samlify.Constants.namespace.format.unspecified],
    assertionConsumerService: [{ Binding: POST_BINDING, Location: baseUrl + ACS_PATH }],
  });
  const identityProvider = withoutWarnings(() =>
    samlify.IdentityProvider({
      entityID: IDENTITY_PROVIDER_ID,
      privateKey: secrets.identityProvider.key,
      signingCert: secrets.identityProvider.certificate,
      requestSignatureAlgorithm: RSA_SHA256,
      wantAuthnRequestsSigned: true,
      singleSignOnService: [{ Binding: REDIRECT_BINDING, Location: baseUrl + SSO_PATH }],
    }),
  );
  return { samlify, service, identityProvider };
}

/** samlify warns on the console of an IdP without Single Logout, which the demo has no use for. */
function withoutWarnings<T>(construct: () => T): T {
  const { warn } = console;
  console.warn = (): void => undefined;
  try {
    return construct();
  } finally {
    console.warn = warn;
  }
}
