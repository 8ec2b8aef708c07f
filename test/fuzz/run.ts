import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import type { Verdict } from './check.ts';

const CHILD = fileURLToPath(new URL('child.ts', import.meta.url));
/** Half of the memory that the chart gives a front. No input is much over a megabyte. */
const HEAP_MIB = 256;
/** Far beyond the budget on the most loaded machine. It only ends a reader that would never return. */
const HANG_MS = 120_000;

export interface Plan {
  readonly seed: number;
  /** All of them, if absent. */
  readonly target?: string;
  readonly first: number;
  /** For each target. The run ends with these or with `seconds`, whichever comes first. */
  readonly cases?: number;
  readonly seconds?: number;
}

/** Without a verdict, the case has begun. */
export interface Progress {
  readonly target: string;
  readonly index: number;
  readonly verdict?: Verdict;
}

export interface Report {
  readonly verdicts: ReadonlyMap<string, readonly Verdict[]>;
  /** Each says how to run its case again. */
  readonly faults: readonly string[];
}

export async function fuzz(plan: Plan, onFault?: (fault: string) => void): Promise<Report> {
  const folder = mkdtempSync(join(tmpdir(), 'stile-fuzz-'));
  const verdicts = new Map<string, Verdict[]>();
  const faults: string[] = [];
  const fail = ({ target, index }: Progress, cause: string): void => {
    const fault = `npm run fuzz -- --seed ${plan.seed} --target ${target} --case ${index}\n  ${cause}`;
    faults.push(fault);
    onFault?.(fault);
  };

  const flags = [`--max-old-space-size=${HEAP_MIB}`, '--import', 'tsx'];
  const child = spawn(process.execPath, [...flags, CHILD, JSON.stringify(plan), folder], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = once(child, 'exit');
  const watchdog = setTimeout(() => child.kill('SIGKILL'), HANG_MS);
  let running: Progress | undefined;
  for await (const line of createInterface(child.stdout)) {
    watchdog.refresh();
    const progress: Progress = JSON.parse(line);
    const { target, index, verdict } = progress;
    running = verdict ? undefined : progress;
    if (verdict === undefined) continue;
    if (!verdicts.has(target)) verdicts.set(target, []);
    verdicts.get(target)?.push(verdict);
    if (verdict.fault) fail(progress, `${verdict.fault}\n  The input is in ${join(folder, `${target}-${index}`)}`);
  }
  const [code, signal] = await exited;
  clearTimeout(watchdog);

  if (faults.length === 0) rmSync(folder, { recursive: true });
  if (running) fail(running, `It hung, or ended the process (${signal ?? code}), and so the run.`);
  else if (code !== 0) throw new Error(`The fuzzer failed before its first case (${signal ?? code}).`);
  return { verdicts, faults };
}
