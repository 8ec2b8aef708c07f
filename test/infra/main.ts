// npm run infra: starts Kafka and Redis, prints their addresses as one line of JSON, and runs until it is signalled.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { startInfra } from './index.ts';

const ending = new AbortController();
const ended = once(ending.signal, 'abort');

function fail(error: unknown): void {
  if (ending.signal.aborted) return;
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
  ending.abort();
}

/** Changes when npm dies. npm may run this under a shell, which outlives it and passes on no signal. */
function ancestry(): string {
  try {
    const shellsParent = /^\d+ \((?:sh|dash|bash)\) \S (\d+)/.exec(readFileSync(`/proc/${process.ppid}/stat`, 'utf8'));
    return `${process.ppid} ${shellsParent?.[1]}`;
  } catch {
    return `${process.ppid}`;
  }
}

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => ending.abort());
if (process.env.npm_lifecycle_event === 'infra') {
  const atStart = ancestry();
  setInterval(() => ancestry() !== atStart && ending.abort(), 250).unref();
}

try {
  const { kafka, redis, stop } = await startInfra({ signal: ending.signal, onCrash: fail });
  console.log(JSON.stringify({ kafka, redis }));
  await ended;
  await stop();
} catch (error) {
  fail(error);
}
