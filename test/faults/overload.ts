import { Agent, get } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { residentMegabytes } from '../bench/processes.ts';
import { Federation } from '../support/federation.ts';
import type { Infra } from '../support/installation.ts';
import { LOA2 } from '../support/names.ts';
import { ASKING } from './stage.ts';

const FACTOR = 3;
/** Ordinary traffic, of which nothing may be refused. */
const CLIENTS = 100;
const USERS_AT_PROMPT = 10;
const TICK_MS = 10;
// These bound the load, whatever the front does.
const MOST_OPEN = 4000;
const MOST_SECONDS = 90;
const MOST_MEGABYTES = 400;

/** By what came back: a status, `shed` for a 503 with its page and Retry-After, or a socket's error code. */
type Replies = Record<string, number>;

interface Flood {
  readonly connections: 'kept alive' | 'one a request';
  readonly offeredPerSecond: number;
  readonly seconds: number;
  readonly replies: Replies;
  readonly peakMegabytes: number;
  /** Of the users who were at the prompt when the front began to shed. */
  readonly finished: number;
  readonly afterwards: Replies;
}

export interface Overload {
  readonly capacityPerSecond: number;
  readonly ordinary: Replies;
  readonly floods: readonly Flood[];
}

/** Begins a login, and counts the reply. */
function beginLogin(url: string, agent: Agent, replies: Replies): Promise<void> {
  return new Promise<string>((resolve, reject) => {
    const request = get(url, { agent }, (reply) =>
      text(reply).then((body) => {
        const isShed = reply.statusCode === 503 && reply.headers['retry-after'] && body.includes('>overloaded<');
        resolve(isShed ? 'shed' : String(reply.statusCode));
      }, reject),
    );
    request.on('error', reject);
  })
    .catch((error: NodeJS.ErrnoException) => String(error.code))
    .then((kind) => {
      replies[kind] = (replies[kind] ?? 0) + 1;
    });
}

async function closedLoop(url: string, count: number): Promise<{ replies: Replies; perSecond: number }> {
  const [agent, replies, startedAt] = [new Agent({ keepAlive: true }), {}, performance.now()];
  let begun = 0;
  const client = async (): Promise<void> => {
    while (begun++ < count) await beginLogin(url, agent, replies);
  };
  await Promise.all(Array.from({ length: CLIENTS }, client));
  agent.destroy();
  return { replies, perSecond: (count * 1000) / (performance.now() - startedAt) };
}

/** New logins at a fixed rate, whether or not earlier ones were answered. */
async function flood(
  federation: Federation,
  url: string,
  { connections, perSecond, seconds }: { connections: Flood['connections']; perSecond: number; seconds: number },
): Promise<Flood> {
  const users = Array.from({ length: USERS_AT_PROMPT }, () => federation.user());
  const prompted = await Promise.all(
    users.map(async (user) => ({ user, login: await federation.login(ASKING, user, { raw: { classes: [LOA2] } }) })),
  );
  const pid = federation.serversOf('protocol-front')[0]?.program?.pid ?? 0;
  const agent = new Agent({ keepAlive: connections === 'kept alive', maxFreeSockets: MOST_OPEN });
  const [replies, open]: [Replies, Set<Promise<unknown>>] = [{}, new Set()];
  const startedAt = performance.now();
  const elapsed = (): number => (performance.now() - startedAt) / 1000;
  let [due, sent, peakMegabytes] = [0, 0, 0];
  let stepUps: Promise<void> | undefined;
  let finished: number | undefined;

  while (elapsed() < (finished === undefined ? MOST_SECONDS : seconds)) {
    for (const now = elapsed(); due < now * perSecond; due++) {
      if (open.size >= MOST_OPEN) continue;
      const request: Promise<unknown> = beginLogin(url, agent, replies).then(() => open.delete(request));
      open.add(request);
      sent++;
    }
    if (replies.shed !== undefined) {
      stepUps ??= Promise.allSettled(prompted.map(({ user, login }) => login.stepUp(user))).then((results) => {
        finished = results.filter((each) => each.status === 'fulfilled' && each.value.classRef === LOA2).length;
      });
    }
    peakMegabytes = Math.max(peakMegabytes, residentMegabytes(pid));
    await sleep(TICK_MS);
  }
  const figures = { connections, seconds: elapsed(), offeredPerSecond: sent / elapsed(), finished: finished ?? 0 };
  await Promise.all([...open, stepUps]);
  agent.destroy();
  return { ...figures, replies, peakMegabytes, afterwards: (await closedLoop(url, 2 * CLIENTS)).replies };
}

/** Measures how many logins one front can begin, and offers it three times that, for at least `seconds`. */
export async function runOverload(storage: Infra, seconds: number): Promise<Overload> {
  const users = { vetted: 2 * USERS_AT_PROMPT };
  const federation = new Federation({ serviceProviders: [ASKING], storage, replicas: 1, users });
  try {
    await federation.open();
    // One request serves for all, so that the load costs this process far less than it costs the front.
    const { url } = ASKING.rawRequest(federation.gateway);
    await closedLoop(url, 10 * CLIENTS);
    const { replies: ordinary, perSecond: capacityPerSecond } = await closedLoop(url, 15 * CLIENTS);
    const floods: Flood[] = [];
    for (const connections of ['kept alive', 'one a request'] as const) {
      floods.push(await flood(federation, url, { connections, perSecond: FACTOR * capacityPerSecond, seconds }));
    }
    return { capacityPerSecond, ordinary, floods };
  } finally {
    await federation.remove();
  }
}

export function overloadBreaches({ ordinary, floods }: Overload): string[] {
  const only = (what: string, replies: Replies, kinds: readonly string[]): string | false =>
    Object.keys(replies).sort().join() !== kinds.join() && `${what} got ${JSON.stringify(replies)}`;
  const ofFloods = floods.flatMap(({ connections, replies, afterwards, finished, peakMegabytes }) =>
    [
      only('the flood', replies, ['302', 'shed']),
      only('the traffic after it', afterwards, ['302']),
      finished < USERS_AT_PROMPT && `only ${finished} of ${USERS_AT_PROMPT} users at the prompt finished`,
      peakMegabytes > MOST_MEGABYTES && `the front grew to ${Math.round(peakMegabytes)} MB`,
    ].map((breach) => breach && `${breach}, with connections ${connections}`),
  );
  return [only('ordinary traffic', ordinary, ['302']), ...ofFloods].filter((breach) => breach !== false);
}
