export function table(heading: readonly string[], rows: readonly (readonly string[])[]): string {
  return [heading, heading.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

export function figure(value: number | undefined, decimals = 0): string {
  return value?.toLocaleString('en', { minimumFractionDigits: decimals, maximumFractionDigits: decimals }) ?? '';
}

export interface Target {
  readonly what: string;
  /** Undefined if this run lacks a figure that it needs. */
  readonly value: number | undefined;
  readonly rule: 'at least' | 'at most' | 'under';
  readonly limit: number;
  readonly unit: '×' | ' ms' | ' s' | ' MB';
}

export const ratio = (one: number | undefined, other: number | undefined): number | undefined =>
  one === undefined || other === undefined ? undefined : one / other;

function verdict({ value, rule, limit }: Target): 'met' | 'missed' | 'not measured' {
  if (value === undefined) return 'not measured';
  return { 'at least': value >= limit, 'at most': value <= limit, under: value < limit }[rule] ? 'met' : 'missed';
}

export function targetTable(targets: readonly Target[]): string {
  const rows = targets.map((target) => {
    const { what, value, rule, limit, unit } = target;
    const measured = value === undefined ? '' : figure(value, unit === '×' ? 2 : 1) + unit;
    return [what, `${rule} ${limit.toLocaleString('en')}${unit}`, measured, verdict(target)];
  });
  return table(['Target', 'Limit', 'Measured', 'Result'], rows);
}
