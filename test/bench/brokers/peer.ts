import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFolder } from '../../infra/tools.ts';
import { Host } from '../../interop/host.ts';
import type { Gateway } from '../../support/gateway.ts';
import type { Key } from '../../support/keys.ts';
import { People } from '../driver/people.ts';
import type { Processes } from '../processes.ts';
import { type Broker, SERVICE } from './broker.ts';

/** Few enough for a peer that stores its users to have them all in its cache. */
export const PEER_USERS = 300;

export const base64Of = ({ certificate }: Key): string => certificate.raw.toString('base64');

type Addresses = Pick<Gateway, 'entityId' | 'ssoUrl' | 'acsUrl'> & Pick<Broker, 'audience'>;

export function peerBroker({ audience, ...addresses }: Addresses, key: Key, processes: Processes): Broker {
  const own = [key.certificate];
  const certificates = { signingCertificates: own, requestCertificates: own, encryptionCertificates: [] };
  const gateway = { metadata: '', ...addresses, ...certificates };
  return {
    gateway,
    audience,
    key,
    processes,
    people: new People(PEER_USERS),
    services: [SERVICE],
    grantsLevels: false,
  };
}

/** Says which of the Debian packages are missing, and adds the end of the servers' output to a failure. */
export async function withHost<T>(
  packages: readonly string[],
  work: (host: Host, url: string) => Promise<T>,
): Promise<T> {
  const host = await Host.create('the peer', packages).catch((error: Error) => {
    throw new Error(error.message.replace(/, or run .*/, '.'));
  });
  try {
    return await work(host, `http://127.0.0.1:${host.port}`);
  } catch (error) {
    throw new Error(`${(error as Error).message}\n${host.log.slice(-3000)}`);
  } finally {
    await host.remove();
  }
}

/** A folder in the user's cache, which appears whole or not at all. */
export async function cached(name: string, make: (draft: string) => Promise<unknown>): Promise<string> {
  const folder = join(cacheFolder(), name);
  if (existsSync(folder)) return folder;
  console.error(`Fetching ${name} into ${folder}. This happens once.`);
  mkdirSync(cacheFolder(), { recursive: true });
  const draft = mkdtempSync(join(cacheFolder(), 'draft-'));
  try {
    await make(draft);
    renameSync(draft, folder);
    return folder;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

export const answers = (url: string): Promise<boolean> =>
  fetch(url).then(
    async (response) => (await response.text()) !== '' && response.ok,
    () => false,
  );
