import type { Contender } from './brokers/broker.ts';
import { keycloak } from './brokers/keycloak.ts';
import { satosa } from './brokers/satosa.ts';
import { simpleSamlPhp } from './brokers/simplesamlphp.ts';
import { type StilePlan, stile } from './brokers/stile.ts';

interface Entry {
  readonly label: string;
  readonly isPeer: boolean;
  /** Seconds of full load before the clocks start: with the first key, and with a later one. */
  readonly warmUp: readonly [first: number, later: number];
  readonly contender: (plan: StilePlan) => Contender;
}

// PHP and Python compile nothing while they run. The JVMs stay up for the later key; Node starts afresh.
export const CONTENDERS = {
  embedded: { label: 'Stile, embedded', isPeer: false, warmUp: [60, 60], contender: (plan) => stile('embedded', plan) },
  clustered: {
    label: 'Stile on Kafka and Redis',
    isPeer: false,
    warmUp: [130, 90],
    contender: (plan) => stile('clustered', plan),
  },
  simplesamlphp: { label: 'SimpleSAMLphp', isPeer: true, warmUp: [3, 3], contender: () => simpleSamlPhp },
  satosa: { label: 'SATOSA', isPeer: true, warmUp: [3, 3], contender: () => satosa },
  keycloak: { label: 'Keycloak', isPeer: true, warmUp: [200, 8], contender: () => keycloak },
} as const satisfies Record<string, Entry>;

export type Name = keyof typeof CONTENDERS;
export const NAMES = Object.keys(CONTENDERS) as Name[];
