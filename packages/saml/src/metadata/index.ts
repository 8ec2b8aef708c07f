export { entitiesIn, isWebUrl } from './entities.ts';
export { type GatewayDescription, writeGatewayMetadata } from './gateway.ts';
export { readIdentityProvider } from './identity-provider.ts';
export { certificateFault, type PublishedKey } from './key-descriptors.ts';
export { readServiceProvider, readServiceProviders, type ServiceProviderMetadata } from './service-provider.ts';
