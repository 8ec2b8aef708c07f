/** In the order in which they start, so that the front listens only when a login can be finished. */
export const SERVICES = ['token-registry', 'response-signer', 'loa-decision', 'protocol-front'] as const;
export type ServiceName = (typeof SERVICES)[number];
