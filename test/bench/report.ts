import type { Figures } from './measure.ts';

function table(heading: readonly string[], rows: readonly (readonly string[])[]): string {
  return [heading, heading.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

const ms = (value: number): string => `${value.toFixed(1)} ms`;
const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/** By nearest rank. */
const percentile = (ascending: readonly number[], share: number): number =>
  ascending[Math.ceil(share * ascending.length) - 1] ?? Number.NaN;

/** Two Markdown tables: by login, and by process. */
export function report(runs: readonly Figures[]): string {
  const byLogin = runs.flatMap(({ mode, logins }) =>
    logins.map(({ scenario, floorMs, cpuMs, gatewayMs }) => {
      const total = sum(Object.values(cpuMs));
      const times = [0.5, 0.99].map((share) => ms(percentile(gatewayMs, share)));
      return [mode, scenario, ms(total), ms(floorMs), (total / floorMs).toFixed(1), ...times];
    }),
  );
  const byProcess = runs.flatMap(({ mode, logins, idle }) =>
    idle.map(({ name, shareOfCore, megabytes }) => [
      mode,
      name,
      ...logins.map(({ cpuMs }) => ms(Number(cpuMs[name]))),
      `${(100 * shareOfCore).toFixed(1)}%`,
      `${megabytes.toFixed(0)} MB`,
    ]),
  );
  const scenarios = runs[0]?.logins.map(({ scenario }) => `CPU per ${scenario}`) ?? [];
  return [
    table(['Mode', 'Login', 'CPU', 'RSA floor', 'CPU ÷ floor', 'Gateway time, p50', 'p99'], byLogin),
    table(['Mode', 'Process', ...scenarios, 'Idle CPU', 'Idle memory'], byProcess),
  ].join('\n\n');
}
