// A backup is first written to a draft file. Its name holds the machine and the process, so that a later run can
// remove the drafts of runs that crashed.
import { createHash } from 'node:crypto';
import { readdir, readlink, rm, stat, utimes } from 'node:fs/promises';
import { hostname } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';

const HEARTBEAT_MS = 30_000;
/** Generous, since another machine's clock and file server may lag. */
export const STALE_AFTER_MS = 3_600_000;
/** The machine is optional, because the first release left it out. */
const DRAFT = /^(?<name>.+?)(\.stile-(?<machine>[0-9a-f]{12}))?\.(?<pid>[1-9]\d{0,8})\.partial$/s;

/** A restarted container often has its predecessor's process id. */
const ownDrafts = new Set<string>();

/** A process id is unique only within one host and PID namespace. */
async function computeMachineId(): Promise<string> {
  const namespace = await readlink('/proc/self/ns/pid').catch(() => '');
  return createHash('sha256').update(`${hostname()} ${namespace}`).digest('hex').slice(0, 12);
}

function isWriting(pid: number, path: string): boolean {
  if (pid === process.pid) return ownDrafts.has(path);
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}

async function isAbandoned(path: string, file: string, machineId: string): Promise<boolean> {
  const { name, machine, pid } = DRAFT.exec(basename(path))?.groups ?? {};
  // A name without a machine could be another program's file, unless it starts with this backup's name.
  if (machine === undefined && name !== basename(file)) return false;
  if (machine === undefined || machine === machineId) return !isWriting(Number(pid), path);
  return Date.now() - (await stat(path)).mtimeMs > STALE_AFTER_MS;
}

async function removeAbandonedDrafts(file: string, machineId: string): Promise<void> {
  const folder = resolve(dirname(file));
  // A folder that cannot be listed, or a file of another account, is no reason to make no backup.
  for (const name of await readdir(folder).catch(() => [])) {
    const path = join(folder, name);
    if (await isAbandoned(path, file, machineId).catch(() => false)) await rm(path).catch(() => {});
  }
}

/** Removes abandoned drafts beside `file`, and calls `write` with a new draft's path. `write` must rename it to keep it. */
export async function withDraft<T>(file: string, write: (draft: string) => Promise<T>): Promise<T> {
  const machineId = await computeMachineId();
  await removeAbandonedDrafts(file, machineId);
  const draft = resolve(`${file}.stile-${machineId}.${process.pid}.partial`);
  ownDrafts.add(draft);
  // Other machines judge a draft by its modification time, and a backup may wait for the log without writing.
  const heartbeat = setInterval(() => utimes(draft, new Date(), new Date()).catch(() => {}), HEARTBEAT_MS);
  try {
    return await write(draft);
  } finally {
    clearInterval(heartbeat);
    await rm(draft, { force: true }).catch(() => {});
    ownDrafts.delete(draft);
  }
}
