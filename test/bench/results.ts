import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, loadavg } from 'node:os';
import { join } from 'node:path';
import type { Name } from './contenders.ts';
import type { Scenario } from './driver/logins.ts';
import type { Sample } from './measure.ts';

export const LOADS = ['full', 'single', 'half'] as const;

/** One contender, key size and kind of login. */
export interface Row {
  readonly name: Name;
  readonly bits: number;
  readonly scenario: Scenario;
  readonly floorMs: number;
  /** The CPU per login in each round of the warm-up, which shows whether it had settled. */
  readonly warmUpCpuMs: readonly number[];
  readonly full: Sample;
  readonly single?: Sample | undefined;
  readonly half?: Sample | undefined;
  readonly megabytes: Readonly<Record<string, number>>;
}

export interface Results {
  readonly machine: string;
  readonly versions: Partial<Record<Name, string>>;
  /** Why a contender could not be measured. */
  readonly failures: Partial<Record<Name, string>>;
  readonly rows: Row[];
}

export function describeMachine(): string {
  const load = loadavg()[0]?.toFixed(1);
  return `${availableParallelism()} cores of ${cpus()[0]?.model.trim()}, Node ${process.versions.node}, load ${load} at the start`;
}

export function save(folder: string, name: string, content: string | object): void {
  const rounded = (_: string, value: unknown): unknown => (typeof value === 'number' ? +value.toFixed(3) : value);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, name), `${typeof content === 'string' ? content : JSON.stringify(content, rounded, 2)}\n`);
}
