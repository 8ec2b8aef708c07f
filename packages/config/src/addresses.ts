import type { Settings } from './settings.ts';

export const PATHS = {
  metadata: '/authentication/metadata',
  singleSignOn: '/authentication/single-sign-on',
  consumeAssertion: '/authentication/consume-assertion',
  login: '/authentication/login',
  secondFactorOnlyMetadata: '/second-factor-only/metadata',
  secondFactorOnly: '/second-factor-only/single-sign-on',
  providers: '/gssp',
} as const;

export interface Addresses {
  readonly entityId: string;
  readonly ssoUrl: string;
  readonly acsUrl: string;
  /** Empty, or like `/stile`. */
  readonly basePath: string;
}

export function buildAddresses({ baseUrl }: Pick<Settings, 'baseUrl'>): Addresses {
  return {
    entityId: baseUrl + PATHS.metadata,
    ssoUrl: baseUrl + PATHS.singleSignOn,
    acsUrl: baseUrl + PATHS.consumeAssertion,
    basePath: new URL(baseUrl).pathname.replace(/\/$/, ''),
  };
}

/** What the gateway is to one token provider. */
export function buildProviderAddresses(
  { baseUrl }: Pick<Settings, 'baseUrl'>,
  provider: string,
): Omit<Addresses, 'basePath'> {
  const base = `${baseUrl}${PATHS.providers}/${provider}`;
  return { entityId: `${base}/metadata`, ssoUrl: `${base}/single-sign-on`, acsUrl: `${base}/consume-assertion` };
}
