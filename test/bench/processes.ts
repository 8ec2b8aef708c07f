import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';

/** Process ids by the name under which the report shows them. Each stands for its descendants too. */
export type Processes = Readonly<Record<string, number>>;

const MS_PER_TICK = 1000 / Number(execFileSync('getconf', ['CLK_TCK'], { encoding: 'utf8' }));

interface Stat {
  readonly pid: number;
  readonly parent: number;
  /** User and system time of all its threads, and of its children that have ended. */
  readonly ticks: number;
}

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/** Empty if the process has ended meanwhile. */
function readProc(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch (error) {
    if (['ENOENT', 'ESRCH'].includes(String((error as NodeJS.ErrnoException).code))) return '';
    throw error;
  }
}

/** Those after the program's name. */
function statFields(pid: number): string[] {
  return readProc(pid, 'stat')
    .replace(/^.*\) /s, '')
    .split(' ');
}

function allStats(): Stat[] {
  const pids = readdirSync('/proc').map(Number).filter(Number.isInteger);
  return pids.map((pid) => {
    const fields = statFields(pid);
    return { pid, parent: Number(fields[1]), ticks: sum(fields.slice(11, 15).map(Number)) };
  });
}

function family(root: number, stats: readonly Stat[]): Stat[] {
  const members = stats.filter(({ pid }) => pid === root);
  if (members.length === 0) throw new Error(`The server with process id ${root} has ended.`);
  for (const { pid } of members) members.push(...stats.filter(({ parent }) => parent === pid));
  return members;
}

function byName(processes: Processes, figure: (members: Stat[], name: string) => number): Record<string, number> {
  const stats = allStats();
  return Object.fromEntries(Object.entries(processes).map(([name, pid]) => [name, figure(family(pid, stats), name)]));
}

function megabytesIn(pid: number, file: string, field: string): number {
  return (Number(new RegExp(`^${field}:\\s+(\\d+) kB`, 'm').exec(readProc(pid, file))?.[1] ?? 0) * 1024) / 1e6;
}

export const residentMegabytes = (pid: number): number => megabytesIn(pid, 'status', 'VmRSS');

export const peakMegabytes = (pid: number): number => megabytesIn(pid, 'status', 'VmHWM');

/** Resident memory. Workers share pages, so a server that has them counts each page in proportion. */
export function megabytesOf(processes: Processes): Record<string, number> {
  return byName(processes, (members) =>
    sum(
      members.map(({ pid }) => (members.length > 1 ? megabytesIn(pid, 'smaps_rollup', 'Pss') : residentMegabytes(pid))),
    ),
  );
}

/** The milliseconds of CPU that each process uses while `work` runs. */
export async function cpuDuring(processes: Processes, work: () => Promise<unknown>): Promise<Record<string, number>> {
  const cpuMs = (members: readonly Stat[]): number => sum(members.map(({ ticks }) => ticks)) * MS_PER_TICK;
  const before = byName(processes, cpuMs);
  await work();
  return byName(processes, (members, name) => cpuMs(members) - Number(before[name]));
}

export function cpuMsSinceStart(pid: number): number {
  return sum(family(pid, allStats()).map(({ ticks }) => ticks)) * MS_PER_TICK;
}

/** Of the programs that this process has started, and that have ended. */
export function cpuMsOfEndedChildren(): number {
  return sum(statFields(process.pid).slice(13, 15).map(Number)) * MS_PER_TICK;
}
