import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { connect as connectTls } from 'node:tls';
import type { Identity } from './certificates.ts';
import { freePorts, requireProgram, Server, type StartOptions } from './server.ts';

export interface RedisOptions extends StartOptions {
  /** Further arguments for redis-server. */
  readonly flags?: readonly string[];
  /** Serves only TLS, with this certificate, and asks clients for one from the same authority. */
  readonly tls?: Identity & { readonly caFile: string };
}

export interface RedisNode {
  readonly url: string;
  readonly port: number;
  readonly server: Server;
}

export function requireRedis(): void {
  requireProgram('redis-server', '--version', 'Install Redis. On Debian: apt-get install redis-server');
}

/** A Redis that saves nothing, so that a restart empties it. */
export function startRedis(options: RedisOptions = {}): Promise<RedisNode> {
  return startRedisServer(options, () => ['--save', '']);
}

/** `firstArguments` may write files into the server's folder. */
export async function startRedisServer(
  options: RedisOptions,
  firstArguments: (directory: string) => string[],
): Promise<RedisNode> {
  requireRedis();
  const { flags = [], tls } = options;
  const [port = 0] = await freePorts(1);
  const listening = tls
    ? ['--port', '0', '--tls-port', String(port), '--tls-replication', 'yes', '--tls-ca-cert-file', tls.caFile]
    : ['--port', String(port)];
  const identity = tls ? ['--tls-cert-file', tls.certFile, '--tls-key-file', tls.keyFile] : [];
  const server = await Server.start('Redis', options, async (directory) => ({
    command: 'redis-server',
    args: [
      ...firstArguments(directory),
      '--bind',
      '127.0.0.1',
      '--dir',
      directory,
      ...listening,
      ...identity,
      ...flags,
    ],
    probe: () => probe(port, tls),
  }));
  return { url: `${tls ? 'rediss' : 'redis'}://127.0.0.1:${port}`, port, server };
}

/** How the helpers of this folder reach a server of theirs, whatever its certificate names. */
export function ownTls({ caFile, certFile, keyFile }: NonNullable<RedisOptions['tls']>): object {
  const [ca, cert, key] = [caFile, certFile, keyFile].map((file) => readFileSync(file));
  return { ca, cert, key, checkServerIdentity: () => undefined };
}

/** Any reply will do, since a server with a password refuses the ping. */
async function probe(port: number, tls: RedisOptions['tls']): Promise<void> {
  const socket = tls ? connectTls(port, '127.0.0.1', ownTls(tls)) : connect(port, '127.0.0.1');
  try {
    socket.write('PING\r\n');
    await once(socket, 'data', { signal: AbortSignal.timeout(1000) });
  } finally {
    socket.destroy();
  }
}
