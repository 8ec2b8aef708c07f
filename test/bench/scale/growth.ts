import { X509Certificate } from 'node:crypto';
import { KEYS, type Key } from '../../support/keys.ts';
import { ServiceProvider } from '../../support/service-provider.ts';
import { type Stile, type StilePlan, type Stores, withStile } from '../brokers/stile.ts';
import { SCENARIOS, type Scenario } from '../driver/logins.ts';
import { FULL_LOAD, sample } from '../measure.ts';
import { progress } from '../options.ts';
import { peakMegabytes, sum } from '../processes.ts';
import { figure, ratio, type Target, table } from '../table.ts';

export const FEW_USERS = 1000;
const ROUNDS = 4;
/** So many rounds' logins warm a gateway up. By default, that is one login for each of the SPs. */
const WARM_ROUNDS = 8;
/** Of each round. A thousand users have only so many codes. */
const SHARE: Readonly<Record<Scenario, number>> = { loa1: 0.8, totp: 0.2 };

export interface Size {
  readonly label: string;
  readonly plan: StilePlan;
}

export interface Growth {
  readonly label: string;
  /** Per login, in each round. */
  readonly cpuMs: Record<Scenario, number[]>;
  readonly readySeconds: number;
  /** Of the process that holds the view. */
  peakMegabytes: number;
}

/** Each has a certificate of its own, as far as any cache can tell. They share the key, which is slow to make. */
export function manyServices(count: number): ServiceProvider[] {
  return Array.from({ length: count }, (_, number) => {
    const der = Buffer.from(KEYS.sp.certificate.raw);
    der.writeUInt32BE(number, der.length - 4);
    return new ServiceProvider(`sp${number}`, { keys: [{ ...KEYS.sp, certificate: new X509Certificate(der) }] });
  });
}

function withAll<T>(stores: Stores, key: Key, sizes: readonly Size[], work: (all: Stile[]) => Promise<T>): Promise<T> {
  const [size, ...rest] = sizes;
  if (size === undefined) return work([]);
  progress(`Setting up ${size.label}`);
  return withStile(stores, key, size.plan, (one) => withAll(stores, key, rest, (others) => work([one, ...others])));
}

/** The gateways run side by side and get the same logins by turns, so that the machine's moods hit all alike. */
export function measureGrowth(stores: Stores, key: Key, sizes: readonly Size[], perRound: number): Promise<Growth[]> {
  return withAll(stores, key, sizes, async (all) => {
    const found = new Map(
      all.map((stile, index): [Stile, Growth] => {
        const start = { label: String(sizes[index]?.label), readySeconds: stile.readySeconds };
        return [stile, { ...start, cpuMs: { loa1: [], totp: [] }, peakMegabytes: 0 }];
      }),
    );
    for (let round = 1 - WARM_ROUNDS; round <= ROUNDS; round++) {
      progress(round > 0 ? `Round ${round} of ${ROUNDS}` : 'Warming up');
      for (const [stile, growth] of round % 2 === 0 ? found : [...found].reverse()) {
        for (const scenario of ['loa1', 'totp'] as const) {
          const logins = Math.ceil(perRound * SHARE[scenario]);
          const { cpuMs } = await sample(stile, scenario, logins, FULL_LOAD, { verifyEvery: round > 0 ? 1 : logins });
          if (round > 0) growth.cpuMs[scenario].push(cpuMs);
        }
        growth.peakMegabytes = peakMegabytes(Number(stile.installation.serversOf('loa-decision')[0]?.program?.pid));
      }
    }
    return [...found.values()];
  });
}

const meanMs = ({ cpuMs }: Growth, scenario: Scenario): number => sum(cpuMs[scenario]) / ROUNDS;

export function growthTable(all: readonly Growth[]): string {
  const heading = ['Size', 'LoA 1, CPU (ms)', 'TOTP step-up, CPU (ms)', 'Ready (s)', 'loa-decision at its peak (MB)'];
  const cells = (growth: Growth): string[] => [
    ...[growth.label, figure(meanMs(growth, 'loa1'), 2), figure(meanMs(growth, 'totp'), 2)],
    ...[figure(growth.readySeconds, 1), figure(growth.peakMegabytes)],
  ];
  return table(heading, all.map(cells));
}

export function costTargets(large: Growth, small: Growth): Target[] {
  return (['loa1', 'totp'] as const).map((scenario) => ({
    what: `${SCENARIOS[scenario]}: CPU with ${large.label} ÷ with ${small.label}`,
    value: ratio(meanMs(large, scenario), meanMs(small, scenario)),
    ...{ rule: 'at most', limit: 1.1, unit: '×' },
  }));
}

export function viewTargets({
  label,
  readySeconds,
  peakMegabytes,
}: Pick<Growth, 'label' | 'readySeconds' | 'peakMegabytes'>): Target[] {
  return [
    { what: `loa-decision's memory with ${label}`, value: peakMegabytes, rule: 'under', limit: 350, unit: ' MB' },
    { what: `Ready from cold with ${label}`, value: readySeconds, rule: 'under', limit: 30, unit: ' s' },
  ];
}
