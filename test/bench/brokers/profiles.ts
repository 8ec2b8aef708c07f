import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import type { Profiler } from 'node:inspector';
import { basename, join } from 'node:path';
import { transformSync } from 'esbuild';
import type { Server } from '../../support/server.ts';

const LINES = 40;

/** The environment in which a Stile process can be profiled into `folder`. */
export function profilingEnv(folder: string): Record<string, string> {
  mkdirSync(folder, { recursive: true });
  const { code } = transformSync(readFileSync(new URL('profiler.ts', import.meta.url), 'utf8'), { loader: 'ts' });
  const preload = `--import=data:text/javascript;base64,${Buffer.from(code).toString('base64')}`;
  return { NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} ${preload}`, BENCH_PROFILES: folder };
}

async function toggle({ program }: Server): Promise<void> {
  if (!program) throw new Error('A server has ended.');
  const seen = program.stdout.length;
  program.signal('SIGUSR2');
  await program.until('the profiler switched', () => program.stdout.includes('Profiler switched.', seen));
}

/** The busy samples by package and by function, largest first. */
function summary({ nodes }: Profiler.Profile): string {
  const busy = nodes.filter(({ callFrame }) => callFrame.functionName !== '(idle)');
  const total = busy.reduce((sum, { hitCount = 0 }) => sum + hitCount, 0);
  const ranking = (nameOf: (frame: Profiler.ProfileNode['callFrame']) => string): string => {
    const hits = new Map<string, number>();
    for (const { callFrame, hitCount = 0 } of busy) {
      hits.set(nameOf(callFrame), (hits.get(nameOf(callFrame)) ?? 0) + hitCount);
    }
    const top = [...hits].sort(([, a], [, b]) => b - a).slice(0, LINES);
    return top.map(([name, count]) => `${((100 * count) / total).toFixed(1).padStart(5)}% ${name}\n`).join('');
  };
  const byPackage = ranking(
    ({ url, functionName }) =>
      /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(url)?.[1] ??
      (url.startsWith('file:') ? 'Stile' : url || `native ${functionName}`),
  );
  const byFunction = ranking(
    ({ url, functionName, lineNumber }) => `${functionName} ${basename(url)}:${lineNumber + 1}`,
  );
  return `Self time of the main thread, by package\n${byPackage}\nBy function\n${byFunction}`;
}

/** Leaves NAME-SERVICE.cpuprofile and a summary, NAME-SERVICE.txt, for each server. */
export async function profiled<T>(
  servers: readonly Server[],
  folder: string,
  name: string,
  work: () => Promise<T>,
): Promise<T> {
  await Promise.all(servers.map(toggle));
  const result = await work();
  await Promise.all(servers.map(toggle));
  for (const { plan, program } of servers) {
    const path = join(folder, `${name}-${plan.service}`);
    renameSync(join(folder, `${program?.pid}.cpuprofile`), `${path}.cpuprofile`);
    writeFileSync(`${path}.txt`, summary(JSON.parse(readFileSync(`${path}.cpuprofile`, 'utf8'))));
  }
  return result;
}
