import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { Address } from '@stile/config';
import { requestTimeouts } from './admission.ts';
import { listenError } from './lifecycle.ts';

/** Why a process cannot serve. */
export interface NotReadyReason {
  readonly code: string;
  readonly message: string;
}

export interface Probes {
  /** False only if a restart would help. */
  isAlive(): boolean;
  whyNotReady(): Promise<NotReadyReason | undefined>;
  readonly metrics: RequestListener;
}

/** Serves /livez, /readyz and /metrics. Returns the function that stops it. */
export async function serveOps(address: Address, probes: Probes): Promise<() => void> {
  const server = createServer(requestTimeouts(), async (request, response) => {
    const answer = (status: number, text: string): void => {
      response.writeHead(status, { 'content-type': 'text/plain', 'cache-control': 'no-store' }).end(`${text}\n`);
    };
    switch (request.url?.split('?', 1)[0]) {
      case '/livez':
        return probes.isAlive() ? answer(200, 'alive') : answer(503, 'restart needed');
      case '/readyz': {
        const cause = await probes.whyNotReady();
        return cause === undefined ? answer(200, 'ready') : answer(503, `not ready\n${cause.code}: ${cause.message}`);
      }
      case '/metrics':
        return probes.metrics(request, response);
      default:
        return answer(404, 'Try /livez, /readyz or /metrics.');
    }
  });
  await once(server.listen(address.port, address.host), 'listening').catch((cause) => {
    throw listenError('ops', address, cause);
  });
  return () => server.close().closeAllConnections();
}
