import { randomBytes } from 'node:crypto';
import {
  accessSync,
  closeSync,
  constants,
  fchmodSync,
  fchownSync,
  fstatSync,
  fsyncSync,
  linkSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileError } from './read.ts';

interface Content {
  readonly text: string | Buffer;
  /** The new file gets this file's owner, and by default its mode. */
  readonly like: string;
  readonly mode?: number;
}

/** Each is atomic, and on disk before the next begins. */
export type FileOperation =
  | ({ readonly kind: 'create' | 'replace'; readonly path: string } & Content)
  | { readonly kind: 'move'; readonly path: string; readonly from: string }
  | { readonly kind: 'remove'; readonly path: string };

export function applyFileOperation(operation: FileOperation): void {
  const { path } = operation;
  try {
    if (operation.kind === 'remove') rmSync(path, { force: true });
    else if (operation.kind === 'move') renameSync(operation.from, path);
    else {
      const draft = join(dirname(path), `${draftPrefix(path)}${randomBytes(6).toString('hex')}`);
      try {
        writeDraft(draft, operation);
        // Unlike a rename, a link fails if another command has made the file in the meantime.
        (operation.kind === 'create' ? linkSync : renameSync)(draft, path);
      } finally {
        rmSync(draft, { force: true });
      }
    }
    syncFolder(dirname(path));
  } catch (cause) {
    throw fileError(path, cause);
  }
}

/** Call it first, so that a read-only folder does not stop a series halfway. */
export function requireWritable(operations: readonly FileOperation[]): void {
  for (const folder of new Set(operations.map(({ path }) => dirname(path)))) {
    try {
      accessSync(folder, constants.W_OK);
    } catch (cause) {
      throw fileError(folder, cause);
    }
  }
}

/** The drafts of this file that a crash left behind. A draft may hold a private key. */
export function findDraftFiles(path: string): string[] {
  const names = readdirSync(dirname(path)).filter((name) => name.startsWith(draftPrefix(path)));
  return names.map((name) => join(dirname(path), name));
}

function draftPrefix(path: string): string {
  return `.${basename(path)}.draft-`;
}

function writeDraft(path: string, { text, like, mode: wanted }: Content): void {
  const { uid, gid, mode } = statSync(like);
  const file = openSync(path, 'wx', 0o600);
  try {
    // Under sudo the file would be root's, and the services could not read it.
    const made = fstatSync(file);
    if (made.uid !== uid || made.gid !== gid) fchownSync(file, uid, gid);
    fchmodSync(file, wanted ?? mode & 0o777);
    writeFileSync(file, text);
    fsyncSync(file);
  } finally {
    closeSync(file);
  }
}

function syncFolder(path: string): void {
  // Windows cannot flush a folder.
  if (process.platform === 'win32') return;
  const folder = openSync(path, 'r');
  try {
    fsyncSync(folder);
  } finally {
    closeSync(folder);
  }
}
