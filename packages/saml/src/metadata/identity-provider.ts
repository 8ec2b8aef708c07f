import { quote, SamlError } from '../errors.ts';
import { BINDING, NS } from '../names.ts';
import type { DomainScope, IdentityProviderMetadata } from '../types.ts';
import type { Element } from '../xml/nodes.ts';
import { booleanAttribute, readToken } from '../xml/values.ts';
import { entitiesIn, findExtensions, findRoleDescriptor, readEndpoints, readEntityId } from './entities.ts';
import { certificateFault, readSigningCertificates } from './key-descriptors.ts';

/** Reads the one SAML 2.0 IdP in a metadata document. A weak or damaged key is left out, as long as another remains. */
export function readIdentityProvider(text: string): IdentityProviderMetadata {
  const found = entitiesIn(text).flatMap((entity) => {
    const role = findRoleDescriptor(entity, 'IDPSSODescriptor');
    return role === undefined ? [] : [{ entityId: readEntityId(entity), entity, role }];
  });
  if (found[0] === undefined) {
    throw unusable("The metadata describes no SAML 2.0 identity provider. Check that it is not an SP's metadata.");
  }
  if (found.length > 1) {
    throw unusable(`The metadata describes ${found.length} identity providers. Keep only the one that Stile must use.`);
  }
  const { entityId, entity, role } = found[0];

  const [sso] = readEndpoints(role, 'SingleSignOnService', BINDING.redirect);
  if (sso === undefined) {
    throw unusable(`${quote(entityId)} has no HTTP-Redirect SingleSignOnService with a web address. Add one.`);
  }
  const published = readSigningCertificates(role);
  const signingCertificates = published.filter((certificate) => certificateFault(certificate) === undefined);
  if (signingCertificates.length === 0) {
    const advice = published.map(certificateFault)[0] ?? 'Add the certificate that signs its Responses.';
    throw unusable(`${quote(entityId)} has no usable signing key. ${advice}`);
  }
  const scopes = [entity, role].flatMap(readScopes);
  return { entityId, ssoUrl: sso.url, signingCertificates, ...(scopes.length > 0 && { scopes }) };
}

function readScopes(owner: Element): DomainScope[] {
  return findExtensions(owner, NS.shibmd, 'Scope')
    .map((scope) => ({ value: readToken(scope), isPattern: booleanAttribute(scope, 'regexp') ?? false }))
    .filter(({ value }) => value !== '');
}

function unusable(message: string): SamlError {
  return new SamlError('metadata-unusable', message);
}
