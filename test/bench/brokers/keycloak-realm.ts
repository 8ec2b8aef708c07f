import { IDP } from '../../support/identity-provider.ts';
import { KEYS, type Key } from '../../support/keys.ts';
import { ATTRIBUTE, NAME_ID } from '../../support/names.ts';
import { attributesOf, person } from '../driver/people.ts';
import { SERVICE } from './broker.ts';
import { base64Of, PEER_USERS } from './peer.ts';

export const UPSTREAM = 'upstream';

const { mail, displayName, affiliation, institution } = ATTRIBUTE;
const RELEASED = Object.entries({ mail, displayName, affiliation, institution });

/** Already linked to the IdP, so that no login is a first one, which would create a user. */
function user(number: number): object {
  const { nameId } = person(number);
  const values = attributesOf(person(number));
  return {
    ...{ username: nameId, enabled: true, firstName: 'Zoë', lastName: 'Student', email: values[mail]?.[0] },
    attributes: Object.fromEntries(RELEASED.map(([name, uri]) => [name, values[uri]])),
    federatedIdentities: [{ identityProvider: UPSTREAM, userId: nameId, userName: nameId }],
  };
}

const client = {
  clientId: SERVICE.entityId,
  protocol: 'saml',
  redirectUris: [SERVICE.acsUrl],
  fullScopeAllowed: false,
  defaultClientScopes: [],
  attributes: {
    'saml.authnstatement': 'true',
    'saml.client.signature': 'true',
    'saml.signing.certificate': base64Of(KEYS.sp),
    'saml.server.signature': 'true',
    'saml.assertion.signature': 'true',
    'saml.signature.algorithm': 'RSA_SHA256',
    'saml.force.post.binding': 'true',
    saml_name_id_format: 'username',
  },
  protocolMappers: RELEASED.map(([name, uri]) => ({
    name,
    protocol: 'saml',
    protocolMapper: 'saml-user-attribute-mapper',
    config: { 'user.attribute': name, 'attribute.name': uri, 'attribute.nameformat': 'URI Reference' },
  })),
};

const identityProvider = {
  alias: UPSTREAM,
  providerId: 'saml',
  enabled: true,
  config: {
    idpEntityId: IDP.entityId,
    singleSignOnServiceUrl: IDP.ssoUrl,
    signingCertificate: base64Of(KEYS.idp),
    validateSignature: 'true',
    wantAssertionsSigned: 'true',
    wantAuthnRequestsSigned: 'true',
    signatureAlgorithm: 'RSA_SHA256',
    postBindingAuthnRequest: 'false',
    postBindingResponse: 'true',
    nameIDPolicyFormat: NAME_ID.persistent,
    principalType: 'SUBJECT',
    syncMode: 'IMPORT',
  },
};

/** One SAML client and one SAML identity provider, whose attributes are taken over at each login. */
export function realm(name: string, key: Key): object {
  const config = { privateKey: [key.privatePem], certificate: [base64Of(key)], priority: ['200'] };
  return {
    realm: name,
    enabled: true,
    components: {
      'org.keycloak.keys.KeyProvider': [
        { name: 'signing', providerId: 'rsa', config },
        { name: 'cookies', providerId: 'hmac-generated', config: { algorithm: ['HS512'] } },
        { name: 'state', providerId: 'aes-generated', config: {} },
      ],
    },
    clients: [client],
    identityProviders: [identityProvider],
    identityProviderMappers: RELEASED.map(([attribute, uri]) => ({
      name: attribute,
      identityProviderAlias: UPSTREAM,
      identityProviderMapper: 'saml-user-attribute-idp-mapper',
      config: { syncMode: 'FORCE', 'attribute.name': uri, 'user.attribute': attribute },
    })),
    users: Array.from({ length: PEER_USERS }, (_, number) => user(number)),
  };
}
