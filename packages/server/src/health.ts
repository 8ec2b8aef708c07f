// The health routes that monitors of OpenConext Stepup call, on the gateway's host and on the registry's.
import manifest from '../../../package.json' with { type: 'json' };

interface Reply {
  code(status: number): Reply;
  headers(headers: Record<string, string>): Reply;
  send(body: object): unknown;
}

interface Router {
  get(
    path: string,
    options: { exposeHeadRoute: boolean },
    handler: (request: unknown, reply: Reply) => Promise<unknown>,
  ): unknown;
}

interface HealthDependencies {
  readonly eventStore: { readonly log: { probe(): Promise<unknown> }; damageToAll(): unknown };
  readonly policies: { current(): Promise<unknown> };
  readonly store: { ping(): Promise<unknown> };
}

const HEADERS = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' };
const INFO = { build: { name: 'Stile', version: manifest.version }, env: 'prod', debug: false };

/** Anyone can call these, so they name the part that is down, and never the cause. */
export function addHealthRoutes(
  app: Router,
  basePath: string,
  { eventStore, policies, store }: HealthDependencies,
): void {
  const health = async (_request: unknown, reply: Reply): Promise<unknown> => {
    const [policy, sessions, log] = await Promise.allSettled([
      policies.current(),
      store.ping(),
      eventStore.log.probe(),
    ]);
    const isLogDown = log.status === 'rejected' || eventStore.damageToAll() !== undefined;
    const parts = {
      policy: policy.status === 'rejected',
      'session store': sessions.status === 'rejected',
      'event log': isLogDown,
    };
    const down = Object.entries(parts).find(([, isDown]) => isDown)?.[0];
    if (down === undefined) return reply.headers(HEADERS).send({ status: 'UP' });
    return reply
      .code(503)
      .headers(HEADERS)
      .send({ status: 'DOWN', message: `The ${down} cannot be read.` });
  };
  for (const prefix of [basePath, `${basePath}/internal`]) {
    app.get(`${prefix}/health`, { exposeHeadRoute: true }, health);
    app.get(`${prefix}/info`, { exposeHeadRoute: true }, async (_request, reply) => reply.headers(HEADERS).send(INFO));
  }
}
