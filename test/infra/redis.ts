import { once } from 'node:events';
import { connect } from 'node:net';
import { freePorts, requireProgram, Server, type StartOptions } from './server.ts';

export function requireRedis(): void {
  requireProgram('redis-server', '--version', 'Install Redis. On Debian: apt-get install redis-server');
}

/** A Redis that saves nothing, so that a restart empties it. `flags` are further arguments for redis-server. */
export async function startRedis(
  options: StartOptions & { readonly flags?: readonly string[] } = {},
): Promise<{ url: string; server: Server }> {
  requireRedis();
  const [port = 0] = await freePorts(1);
  const server = await Server.start('Redis', options, async (directory) => ({
    command: 'redis-server',
    args: ['--bind', '127.0.0.1', '--port', String(port), '--dir', directory, '--save', '', ...(options.flags ?? [])],
    probe: () => probe(port),
  }));
  return { url: `redis://127.0.0.1:${port}`, server };
}

/** Any reply will do, since a server with a password refuses the ping. */
async function probe(port: number): Promise<void> {
  const socket = connect(port, '127.0.0.1');
  try {
    socket.write('PING\r\n');
    await once(socket, 'data', { signal: AbortSignal.timeout(1000) });
  } finally {
    socket.destroy();
  }
}
