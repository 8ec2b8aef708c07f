import type { Settings } from './settings.ts';

export const PATHS = {
  metadata: '/authentication/metadata',
  singleSignOn: '/authentication/single-sign-on',
  consumeAssertion: '/authentication/consume-assertion',
  login: '/authentication/login',
} as const;

export interface Addresses {
  readonly entityId: string;
  readonly ssoUrl: string;
  readonly acsUrl: string;
  /** Empty, or like `/stile`. */
  readonly basePath: string;
}

export function addressesOf({ baseUrl }: Pick<Settings, 'baseUrl'>): Addresses {
  return {
    entityId: baseUrl + PATHS.metadata,
    ssoUrl: baseUrl + PATHS.singleSignOn,
    acsUrl: baseUrl + PATHS.consumeAssertion,
    basePath: new URL(baseUrl).pathname.replace(/\/$/, ''),
  };
}
