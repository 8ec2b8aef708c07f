import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { StileError } from '@stile/errors';
import { createFile } from '@stile/files';
import { createKeys, generateKeyPairPem } from '@stile/keys';
import { type DemoSecrets, newTokenSecrets } from '../secrets.ts';
import { POLICY, tokenList } from './files.ts';

// The least that Stile accepts, since larger keys take seconds to make.
const KEY_BITS = 2048;
const SECRETS_FILE = 'demo-secrets.json';
const LOCK_FILE = 'demo.pid';

interface Folder {
  readonly path: string;
  release(): void;
}

function isRunning(pid: number): boolean {
  try {
    return pid > 0 && pid !== process.pid && process.kill(pid, 0);
  } catch {
    return false;
  }
}

function lockPersistentFolder(path: string): Folder {
  mkdirSync(path, { recursive: true });
  const lock = join(path, LOCK_FILE);
  if (existsSync(lock) && isRunning(Number(readFileSync(lock, 'utf8')))) {
    throw new StileError(
      'demo-folder-in-use',
      `Another demo is using ${path}. Stop it or, if there is none, delete ${lock}.`,
    );
  }
  // The demo overwrites stile.yaml and adds tokens that anyone may use, which must never happen to a real gateway.
  if (readdirSync(path).length > 0 && !existsSync(join(path, SECRETS_FILE))) {
    throw new StileError('demo-folder-not-empty', `${path} is not empty, and holds no demo. Give --data a new folder.`);
  }
  writeFileSync(lock, `${process.pid}\n`);
  return { path, release: () => rmSync(lock, { force: true }) };
}

/** The folder that was asked for, or a temporary one. */
export function openFolder(asked: string | undefined): Folder {
  try {
    if (asked !== undefined) return lockPersistentFolder(resolve(asked));
    const path = mkdtempSync(join(tmpdir(), 'stile-demo-'));
    return { path, release: () => rmSync(path, { recursive: true, force: true }) };
  } catch (cause) {
    if (cause instanceof StileError) throw cause;
    const message = `The demo cannot write in ${asked ?? tmpdir()} (${(cause as NodeJS.ErrnoException).code}).`;
    throw new StileError('demo-folder-unusable', `${message} Give --data a folder that you may write in.`, { cause });
  }
}

/** Makes the keys, the policy and the token list, unless an earlier run did. */
export async function initialiseFolder(folder: string): Promise<DemoSecrets> {
  const file = join(folder, SECRETS_FILE);
  if (existsSync(file)) return JSON.parse(readFileSync(file, 'utf8'));

  const [service, identityProvider] = await Promise.all([
    generateKeyPairPem('Stile demo service', KEY_BITS),
    generateKeyPairPem('Stile demo identity provider', KEY_BITS),
    createKeys(join(folder, 'keys'), { bits: KEY_BITS, commonName: 'Stile demo' }),
  ]);
  const secrets = { service, identityProvider, tokens: newTokenSecrets() };
  createFile(join(folder, 'policy.yaml'), POLICY, 'everyone');
  createFile(join(folder, 'tokens.csv'), tokenList(secrets), 'owner');
  createFile(file, JSON.stringify(secrets, undefined, 2), 'owner');
  return secrets;
}
