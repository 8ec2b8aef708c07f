import { CONTENDERS, type Name } from './contenders.ts';
import { SCENARIOS, type Scenario } from './driver/logins.ts';
import type { Row } from './results.ts';
import { ratio, type Target } from './table.ts';

const TIMES_THE_PEER = { embedded: 4, clustered: 3 } as const;
const MODES = ['embedded', 'clustered'] as const;
export const TARGET_BITS = 2048;

/** The peer with the lowest figure. CPU and latency may each have their own. */
function bestPeer(rows: readonly Row[], figureOf: (row: Row) => number | undefined): [string, number | undefined] {
  const peers = rows.filter((row) => CONTENDERS[row.name].isPeer && figureOf(row) !== undefined);
  const [best] = peers.sort((one, other) => Number(figureOf(one)) - Number(figureOf(other)));
  return best
    ? [`the fastest peer's (${CONTENDERS[best.name].label})`, figureOf(best)]
    : ["the fastest peer's", undefined];
}

export function targetsOf(all: readonly Row[]): Target[] {
  const rows = all.filter(({ bits }) => bits === TARGET_BITS);
  const row = (name: Name, scenario: Scenario = 'loa1'): Row | undefined =>
    rows.find((each) => each.name === name && each.scenario === scenario);
  const [cheapest, peerCpuMs] = bestPeer(rows, ({ full }) => full.cpuMs);
  const [quickest, peerMs] = bestPeer(rows, ({ single }) => single?.p50);
  return [
    ...MODES.map(
      (mode): Target => ({
        what: `${CONTENDERS[mode].label}: logins per CPU-second ÷ ${cheapest}`,
        value: ratio(peerCpuMs, row(mode)?.full.cpuMs),
        ...{ rule: 'at least', limit: TIMES_THE_PEER[mode], unit: '×' },
      }),
    ),
    ...MODES.map(
      (mode): Target => ({
        what: `${CONTENDERS[mode].label}: CPU of a TOTP step-up ÷ a LoA 1 login`,
        value: ratio(row(mode, 'totp')?.full.cpuMs, row(mode)?.full.cpuMs),
        ...{ rule: 'at most', limit: 2, unit: '×' },
      }),
    ),
    {
      what: `${CONTENDERS.clustered.label}: one client's latency ÷ ${quickest}`,
      value: ratio(row('clustered')?.single?.p50, peerMs),
      ...{ rule: 'at most', limit: 1, unit: '×' },
    },
    ...MODES.flatMap((mode) =>
      (['loa1', 'totp'] as const).map(
        (scenario): Target => ({
          what: `${CONTENDERS[mode].label}: p99 at half of capacity, ${SCENARIOS[scenario]}`,
          value: row(mode, scenario)?.half?.p99,
          ...{ rule: 'under', limit: 50, unit: ' ms' },
        }),
      ),
    ),
  ];
}
