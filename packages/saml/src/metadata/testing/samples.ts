import { DSIG, KEYS, SAMLP, SP, SP_ACS } from '../../testing/parties.ts';

export const MD = 'urn:oasis:names:tc:SAML:2.0:metadata';
export const POST = 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST';
export const REDIRECT = 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect';
const NAMESPACES = `xmlns:md="${MD}" xmlns:ds="${DSIG}" xmlns:mdui="urn:oasis:names:tc:SAML:metadata:ui"`;

export function key(certificates: string | readonly string[], use?: string, methods = ''): string {
  const data = [certificates].flat().map((certificate) => `<ds:X509Certificate>${certificate}</ds:X509Certificate>`);
  const info = `<ds:KeyInfo><ds:X509Data>${data.join('')}</ds:X509Data></ds:KeyInfo>`;
  return `<md:KeyDescriptor${use ? ` use="${use}"` : ''}>${info}${methods}</md:KeyDescriptor>`;
}

export function acs(location = SP_ACS, attributes = 'index="0"', binding = POST): string {
  return `<md:AssertionConsumerService Binding="${binding}" Location="${location}" ${attributes}/>`;
}

export function spRole(content = key(KEYS.peer.certificate, 'signing') + acs(), protocols = SAMLP): string {
  return `<md:SPSSODescriptor protocolSupportEnumeration="${protocols}">${content}</md:SPSSODescriptor>`;
}

export function idpRole(keys: string, binding = REDIRECT): string {
  const sso = `<md:SingleSignOnService Binding="${binding}" Location="https://idp.example.org/sso?tenant=1&amp;v=2"/>`;
  return `<md:IDPSSODescriptor protocolSupportEnumeration="${SAMLP}">${keys}${sso}</md:IDPSSODescriptor>`;
}

export function entity(content = spRole(), attributes = `entityID="${SP}"`): string {
  return `<md:EntityDescriptor ${NAMESPACES} ${attributes}>${content}</md:EntityDescriptor>`;
}

export function group(content: string, attributes = ''): string {
  return `<md:EntitiesDescriptor ${NAMESPACES} ${attributes}>${content}</md:EntitiesDescriptor>`;
}

export function displayNames(names: Readonly<Record<string, string>>): string {
  const all = Object.entries(names).map(
    ([tag, name]) => `<mdui:DisplayName xml:lang="${tag}">${name}</mdui:DisplayName>`,
  );
  return `<md:Extensions><mdui:UIInfo>${all.join('')}</mdui:UIInfo></md:Extensions>`;
}
