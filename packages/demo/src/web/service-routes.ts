import { computeFloor, FIRST_FACTOR } from '@stile/assurance';
import type { EventStore, PolicyView } from '@stile/projections';
import type { FastifyInstance } from 'fastify';
import { LEVELS, type Level, toClassRef } from '../levels.ts';
import { readLoginEvents } from '../login-events.ts';
import { homePage } from '../pages/home.ts';
import { resultPage } from '../pages/result.ts';
import { ACS_PATH, SERVICE_ID } from '../saml/parties.ts';
import type { Answer, DemoServiceProvider } from '../saml/service-provider.ts';
import type { DemoSecrets } from '../secrets.ts';
import { INSTITUTION } from '../users.ts';
import { sendError } from './errors.ts';
import { field, frameFor, send } from './replies.ts';

const LOGINS_KEPT = 200;

interface Login {
  readonly asked: Level;
  readonly requestXml: string;
  readonly startedAt: number;
  result?: { readonly answer: Answer; readonly floor: number };
}

/** What the demo reads from the gateway to explain a login. A real service has no such access. */
export interface GatewayState {
  readonly eventStore: EventStore;
  readonly policies: PolicyView;
}

async function readFloor(policies: PolicyView): Promise<number> {
  const sp = (await policies.current()).policy.serviceProvidersById.get(SERVICE_ID);
  return sp === undefined ? FIRST_FACTOR : computeFloor(sp, [INSTITUTION]).level;
}

export function addServiceRoutes(
  app: FastifyInstance,
  service: DemoServiceProvider,
  secrets: DemoSecrets,
  { eventStore, policies }: GatewayState,
): void {
  const logins = new Map<string, Login>();

  app.get('/', (request, reply) => send(reply, homePage(frameFor(request, reply), secrets, Date.now())));

  app.get('/login', (request, reply) => {
    const asked = LEVELS.find((level) => level === field(request.query, 'level'));
    if (asked === undefined) return sendError(reply, 404, 'not-found', `The levels are ${LEVELS.join(', ')}.`);
    // ForceAuthn makes the identity provider ask again who is there, so that a visitor can change accounts.
    const { id, url, xml } = service.request(toClassRef(asked), field(request.query, 'fresh') !== undefined);
    logins.set(id, { asked, requestXml: xml, startedAt: Date.now() });
    for (const old of [...logins.keys()].slice(0, -LOGINS_KEPT)) logins.delete(old);
    return reply.header('cache-control', 'no-store').redirect(url);
  });

  app.post(ACS_PATH, async (request, reply) => {
    const answer = await service.read(field(request.body, 'SAMLResponse') ?? '');
    const floor = await readFloor(policies);
    const login = logins.get(answer.inResponseTo);
    if (login === undefined) return sendError(reply, 400, 'expired', 'The Response answers no request of this run.');
    if (login.result !== undefined) return sendError(reply, 400, 'completed', 'This request was already answered.');
    login.result = { answer, floor };
    return reply.redirect(`/result/${answer.inResponseTo}`, 303);
  });

  app.get('/result/:id', async (request, reply) => {
    const login = logins.get(field(request.params, 'id') ?? '');
    if (login?.result === undefined) return sendError(reply, 404, 'not-found', 'This run has no such result.');
    const events = await readLoginEvents(eventStore, login.result.answer.inResponseTo, login.startedAt);
    return send(reply, resultPage(frameFor(request, reply), { ...login, ...login.result, events }));
  });
}
