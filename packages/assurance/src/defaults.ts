import type { NamedLevel, PolicyDocument, ServiceProvider } from './policy.ts';

const SAML_CLASSES = 'urn:oasis:names:tc:SAML:2.0:ac:classes';

export const DEFAULT_POLICY: PolicyDocument = {
  levels: [1, 1.5, 2, 3].map((level) => ({ level, name: `http://surfconext.nl/assurance/loa${level}` })),
  aliases: [
    { name: `${SAML_CLASSES}:PasswordProtectedTransport`, level: 1 },
    { name: `${SAML_CLASSES}:Password`, level: 1 },
    { name: `${SAML_CLASSES}:unspecified`, level: 1 },
    { name: 'https://refeds.org/profile/mfa', level: 2 },
    { name: 'https://refeds.org/profile/mfa/phr', level: 2, tokenTypes: ['webauthn'] },
  ],
  tokenLevels: { totp: 2, webauthn: 2, sms: 2, yubikey: 3 },
  selfAssertedLevel: 1.5,
  serviceProviders: [],
  institutions: {},
  upstreamCredit: [],
};

export const SECOND_FACTOR_ONLY_ALIASES: readonly NamedLevel[] = [1.5, 2, 3].map((level) => ({
  level,
  name: `http://surfconext.nl/assurance/sfo-level${level}`,
}));

export const SERVICE_PROVIDER_DEFAULTS: Omit<ServiceProvider, 'entityId' | 'acs' | 'signingCertificates'> = {
  names: {},
  minimumLevel: 1,
  institutions: {},
  answerWith: 'reached',
  nameIdPolicy: 'honour',
  sign: 'both',
  rememberSeconds: 0,
};
