// What reading may cost. Neither measure is the time on a clock, so other work on the machine fails no case.
import { GCProfiler, getHeapStatistics } from 'node:v8';
import { SaxesParser } from 'saxes';

const KIB = 1024;
/** Added to each input's length. It pays for RSA, and for a request that inflates to its limit. */
const ALLOWANCE_BYTES = 32 * KIB;
/** For each byte: CPU time as a multiple of the baseline's, and bytes allocated, whether or not they are kept. */
export const BUDGET: Cost = { time: 250, memory: 1000 };

export interface Cost {
  readonly time: number;
  readonly memory: number;
}

const BASELINE_TEXT = `<a>${'<b c="d">e</b>'.repeat(20_000)}</a>`;

function cpuMicroseconds(): number {
  const { user, system } = process.cpuUsage();
  return user + system;
}

/** The CPU time for each byte that the bare XML parser takes on this machine now. */
export function measureBaseline(): number {
  const times = Array.from({ length: 9 }, () => {
    const start = cpuMicroseconds();
    new SaxesParser({ xmlns: true }).write(BASELINE_TEXT).close();
    return cpuMicroseconds() - start;
  });
  return (times.sort((left, right) => left - right)[4] ?? 0) / BASELINE_TEXT.length;
}

/** The cost of `work`, which must not throw, for each byte of its input. */
export async function measure(work: () => Promise<void>, length: number, baseline: number): Promise<Cost> {
  const inUse = (): number => {
    const { used_heap_size, external_memory } = getHeapStatistics();
    return used_heap_size + external_memory;
  };
  const profiler = new GCProfiler();
  profiler.start();
  const [memoryBefore, timeBefore] = [inUse(), cpuMicroseconds()];
  await work();
  const time = cpuMicroseconds() - timeBefore;
  let allocated = inUse() - memoryBefore;
  for (const { beforeGC, afterGC } of profiler.stop().statistics) {
    const [before, after] = [beforeGC.heapStatistics, afterGC.heapStatistics];
    allocated += before.usedHeapSize + before.externalMemory - after.usedHeapSize - after.externalMemory;
  }
  const bytes = length + ALLOWANCE_BYTES;
  return { time: time / baseline / bytes, memory: allocated / bytes };
}

export function isWithinBudget({ time, memory }: Cost): boolean {
  return time <= BUDGET.time && memory <= BUDGET.memory;
}
