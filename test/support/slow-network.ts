// Real listeners around a gateway, on loopback, for tests in which a browser drops or repeats requests.
import { once } from 'node:events';
import { createServer, type IncomingMessage, type RequestListener, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll } from 'vitest';

/** Serves until the tests of this file have ended, and returns the port. */
export async function listenForFile(handler: RequestListener): Promise<number> {
  const server = createServer(handler);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterAll(() => void server.close().closeAllConnections());
  return (server.address() as { port: number }).port;
}

export interface Exchange {
  readonly method: string;
  readonly url: string;
  readonly userAgent: string;
}

/**
 * A proxy that delays each page's reply. The gateway handles every request in full, also one whose reply the browser
 * then drops. `onReply` is called when the gateway has answered, and can hold the reply back.
 */
export function delayingProxy(
  port: () => number,
  delayMs: number,
  onReply: (it: Exchange) => unknown,
): RequestListener {
  return async (incoming, outgoing) => {
    const { method, url, headers } = incoming;
    const forwarded = request({ host: '127.0.0.1', port: port(), method, path: url, headers });
    forwarded.end(await buffer(incoming));
    const [reply] = (await once(forwarded, 'response')) as [IncomingMessage];
    const body = await buffer(reply);
    await onReply({ method, url, userAgent: headers['user-agent'] });
    if (!url.startsWith('/assets/')) await sleep(delayMs);
    outgoing.writeHead(reply.statusCode, reply.headers).end(body);
  };
}
