import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';

export const LOOPBACK = '127.0.0.1';

/** By name, since browsers refuse passkeys at an IP address. */
export function urlOfPort(port: number): string {
  return `http://localhost:${port}`;
}

/** A port that is held from the start, since the metadata must name it before anything can be served. */
export interface Listener {
  readonly port: number;
  readonly url: string;
  /** Requests wait until this is called. */
  serve(handler: RequestListener): void;
  close(): Promise<void>;
}

export async function listenOnLoopback(wanted: number): Promise<Listener> {
  let serve: Listener['serve'] = () => {};
  const handler = new Promise<RequestListener>((resolve) => {
    serve = resolve;
  });
  const server = createServer(async (request, response) => (await handler)(request, response));
  await once(server.listen(wanted, LOOPBACK), 'listening');
  const { port } = server.address() as AddressInfo;
  return {
    port,
    url: urlOfPort(port),
    serve,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
