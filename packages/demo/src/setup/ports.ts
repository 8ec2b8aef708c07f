import { StileError } from '@stile/errors';
import { type Listener, listenOnLoopback } from '../listener.ts';

const USUAL_PORT = 8080;
/** How far above the site's port the gateway's ports are looked for. */
const SEARCH_RANGE = 20;

export interface GatewayPorts {
  readonly gateway: number;
  readonly registry: number;
}

/** Opens the demo site's port. If the usual one is taken, any will do, but one that was asked for must be free. */
export async function listenForVisitors(asked: number | undefined): Promise<Listener> {
  try {
    return await listenOnLoopback(asked ?? USUAL_PORT);
  } catch (cause) {
    if (asked === undefined) return listenOnLoopback(0);
    const { code } = cause as NodeJS.ErrnoException;
    const problem = code === 'EADDRINUSE' ? 'is in use' : `cannot be opened (${code})`;
    throw new StileError('port-unavailable', `Port ${asked} ${problem}. Choose another, or leave out --port.`, {
      cause,
    });
  }
}

/**
 * Holds the first free ports above the site's until `release`, so that a restart gives the gateway the same addresses.
 * With `--port 0`, any ports will do.
 */
export async function reserveGatewayPorts(
  asked: number = USUAL_PORT,
): Promise<GatewayPorts & { release(): Promise<unknown> }> {
  const last = asked === 0 ? 0 : asked + SEARCH_RANGE;
  let port = asked;
  const next = (): Promise<Listener> => (port < last ? listenOnLoopback(++port).catch(next) : listenOnLoopback(0));
  const [gateway, registry] = [await next(), await next()];
  return {
    gateway: gateway.port,
    registry: registry.port,
    release: () => Promise.all([gateway.close(), registry.close()]),
  };
}
