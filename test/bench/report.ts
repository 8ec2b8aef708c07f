import { CONTENDERS, NAMES } from './contenders.ts';
import { SCENARIOS } from './driver/logins.ts';
import { sum } from './processes.ts';
import type { Results, Row } from './results.ts';
import { figure, table, targetTable } from './table.ts';
import { TARGET_BITS, targetsOf } from './targets.ts';

const SETTLING_ROUNDS = 4;

const names = ({ name, bits, scenario }: Row): string[] => [CONTENDERS[name].label, String(bits), SCENARIOS[scenario]];
const NAMED = ['Broker', 'RSA', 'Login'];

const parts = (figures: Readonly<Record<string, number>>, decimals: number): string =>
  Object.entries(figures)
    .map(([name, value]) => `${name.replace('serve ', '')} ${figure(value, decimals)}`)
    .join(', ');

function costs(rows: readonly Row[]): string {
  const heading = ['Logins per CPU-second', 'CPU (ms)', 'RSA floor (ms)', 'Logins per second', 'Memory (MB)'];
  const cells = ({ full, floorMs, megabytes }: Row): string[] => [
    ...[figure(1000 / full.cpuMs), figure(full.cpuMs, 2), figure(floorMs, 2), figure(full.perSecond)],
    figure(sum(Object.values(megabytes))),
  ];
  return table(
    [...NAMED, ...heading],
    rows.map((row) => [...names(row), ...cells(row)]),
  );
}

function latencies(rows: readonly Row[]): string {
  const heading = ['One client (ms)', 'Half of capacity (per second)', 'p50 (ms)', 'p99 (ms)', 'CPU (ms)'];
  const cells = ({ single, half, full }: Row): string[] => [
    ...[figure(single?.p50, 1), figure(half && full.perSecond / 2)],
    ...[figure(half?.p50, 1), figure(half?.p99, 1), figure(half?.cpuMs, 2)],
  ];
  const timed = rows.filter(({ single, half }) => single ?? half);
  return table(
    [...NAMED, ...heading],
    timed.map((row) => [...names(row), ...cells(row)]),
  );
}

function details(rows: readonly Row[]): string {
  const heading = [
    'Logins',
    'CPU by process (ms)',
    'Memory (MB)',
    'Driver (ms)',
    'CPU in the last warm-up rounds (ms)',
  ];
  const cells = ({ full, megabytes, warmUpCpuMs }: Row): string[] => [
    ...[figure(full.logins), parts(full.cpuMsByProcess, 2), parts(megabytes, 0), figure(full.driverCpuMs, 2)],
    warmUpCpuMs
      .slice(-SETTLING_ROUNDS)
      .map((ms) => figure(ms, 1))
      .join(', '),
  ];
  return table(
    [...NAMED, ...heading],
    rows.map((row) => [...names(row), ...cells(row)]),
  );
}

/** In Markdown. */
export function report({ machine, versions, failures, rows: unsorted }: Results): string {
  const rows = unsorted.toSorted((one, other) => one.bits - other.bits);
  const measured = NAMES.flatMap((name) => (versions[name] ? [`${CONTENDERS[name].label} ${versions[name]}`] : []));
  return [
    `${machine}. ${measured.join('; ')}.`,
    ...NAMES.flatMap((name) =>
      failures[name] ? [`${CONTENDERS[name].label} could not be measured: ${failures[name]}`] : [],
    ),
    ...['At full load:', costs(rows), 'Latency:', latencies(rows), 'Behind the figures at full load:', details(rows)],
    ...[`Targets, with RSA-${TARGET_BITS}:`, targetTable(targetsOf(rows))],
  ].join('\n\n');
}
