import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

/** Process ids by the name under which the report shows them. */
export type Processes = Readonly<Record<string, number>>;

const MS_PER_TICK = 1000 / Number(execFileSync('getconf', ['CLK_TCK'], { encoding: 'utf8' }));

/** User and system time of all its threads. */
function cpuMs(pid: number): number {
  const afterName = readFileSync(`/proc/${pid}/stat`, 'utf8').replace(/^.*\) /s, '');
  const [user, system] = afterName.split(' ').slice(11, 13);
  return (Number(user) + Number(system)) * MS_PER_TICK;
}

export function residentMegabytes(pid: number): number {
  return (Number(/^VmRSS:\s+(\d+) kB/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) * 1024) / 1e6;
}

/** The milliseconds of CPU that each process uses while `work` runs. */
export async function cpuDuring(processes: Processes, work: () => Promise<unknown>): Promise<Record<string, number>> {
  const before = Object.entries(processes).map(([name, pid]) => ({ name, pid, used: cpuMs(pid) }));
  await work();
  return Object.fromEntries(before.map(({ name, pid, used }) => [name, cpuMs(pid) - used]));
}
