import type { SecureContext } from 'node:tls';
import type { SASLOptions } from 'kafkajs';

export type Sasl =
  | {
      readonly mechanism: 'scram-sha-256' | 'scram-sha-512' | 'plain';
      readonly username: string;
      readonly password: string;
    }
  | {
      readonly mechanism: 'oauthbearer';
      /** Asked at each login, also when a broker demands a new one on an open connection. */
      readonly token: () => Promise<string>;
    };

export interface Credentials {
  readonly tls?: SecureContext | undefined;
  readonly sasl?: Sasl | undefined;
}

export function toSaslOptions(sasl: Sasl): SASLOptions {
  // A copy, because kafkajs writes to it.
  if (sasl.mechanism !== 'oauthbearer') return { ...sasl } as SASLOptions;
  return { mechanism: 'oauthbearer', oauthBearerProvider: async () => ({ value: await sasl.token() }) };
}
