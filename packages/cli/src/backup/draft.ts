// A backup is written under a draft's name, which says whose it is, so that a later run can clear a dead run's.
import { createHash } from 'node:crypto';
import { readdir, readlink, rm, stat, utimes } from 'node:fs/promises';
import { hostname } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';

const HEARTBEAT_MS = 30_000;
/** Generous, since another machine's clock and file server may lag. */
export const SILENT_MS = 3_600_000;
/** The first release wrote no machine. */
const DRAFT = /^(?<name>.+?)(\.stile-(?<machine>[0-9a-f]{12}))?\.(?<pid>[1-9]\d{0,8})\.partial$/s;

/** A restarted container often has its predecessor's process id. */
const ownDrafts = new Set<string>();

/** Stands for the place within which a process id means something. */
async function thisMachine(): Promise<string> {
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

async function isDead(path: string, file: string, here: string): Promise<boolean> {
  const { name, machine, pid } = DRAFT.exec(basename(path))?.groups ?? {};
  // Without a machine, only the backup's own name shows that the file is not another program's.
  if (machine === undefined && name !== basename(file)) return false;
  if (machine === undefined || machine === here) return !isWriting(Number(pid), path);
  return Date.now() - (await stat(path)).mtimeMs > SILENT_MS;
}

async function clearDeadDrafts(file: string, here: string): Promise<void> {
  const folder = resolve(dirname(file));
  // A folder that cannot be listed, or a file of another account, is no reason to make no backup.
  for (const name of await readdir(folder).catch(() => [])) {
    const path = join(folder, name);
    if (await isDead(path, file, here).catch(() => false)) await rm(path).catch(() => {});
  }
}

/** Clears dead runs' drafts in the folder of `file`, and gives `write` a path. What is left there afterwards is removed. */
export async function withDraft<T>(file: string, write: (draft: string) => Promise<T>): Promise<T> {
  const here = await thisMachine();
  await clearDeadDrafts(file, here);
  const draft = resolve(`${file}.stile-${here}.${process.pid}.partial`);
  ownDrafts.add(draft);
  // A backup can wait for the log without writing, and other machines go by the file's time.
  const heartbeat = setInterval(() => utimes(draft, new Date(), new Date()).catch(() => {}), HEARTBEAT_MS);
  try {
    return await write(draft);
  } finally {
    clearInterval(heartbeat);
    await rm(draft, { force: true }).catch(() => {});
    ownDrafts.delete(draft);
  }
}
