import { quote, SamlError } from '../errors.ts';
import type { AuthnRequest, Endpoint } from '../types.ts';

/** Where the answer goes: the registered endpoint that the request names, or else the SP's default. */
export function chooseAcs(request: Pick<AuthnRequest, 'acsUrl' | 'acsIndex'>, endpoints: readonly Endpoint[]): string {
  const { acsUrl, acsIndex } = request;
  // Core 3.4.1 forbids naming both. Some SPs do, and a registered URL leaves no doubt.
  if (acsUrl !== undefined) {
    return requireUrl(
      endpoints.find(({ url }) => url === acsUrl),
      ` at ${quote(acsUrl)}`,
    );
  }
  if (acsIndex !== undefined) {
    return requireUrl(
      endpoints.find(({ index }) => index === acsIndex),
      ` with index ${acsIndex}`,
    );
  }
  // Metadata 2.2.3: the first marked as default, else the first not marked otherwise, else the first.
  const unmarked = endpoints.find(({ isDefault }) => isDefault === undefined);
  return requireUrl(endpoints.find(({ isDefault }) => isDefault) ?? unmarked ?? endpoints[0], '');
}

function requireUrl(endpoint: Endpoint | undefined, named: string): string {
  if (endpoint) return endpoint.url;
  throw new SamlError(
    'acs-unregistered',
    `The service has no registered HTTP-POST AssertionConsumerService (ACS)${named}. Add it to the service's metadata.`,
  );
}
