import type { ServiceName } from '@stile/config';

/** In the order in which they start, so that the front listens only when a login can be finished. */
export const SERVICES = [
  'token-registry',
  'response-signer',
  'loa-decision',
  'protocol-front',
] as const satisfies ServiceName[];
