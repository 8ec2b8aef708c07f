import type { FastifyInstance } from 'fastify';
import { LEVELS, type Level, toClassRef } from '../levels.ts';
import { homePage } from '../pages/home.ts';
import { resultPage } from '../pages/result.ts';
import type { LoginEvent } from '../pages/timeline.ts';
import { ACS_PATH } from '../saml/parties.ts';
import type { Answer, DemoServiceProvider } from '../saml/service-provider.ts';
import type { DemoSecrets } from '../secrets.ts';
import { field, frameFor, send, sendError } from './replies.ts';

const LOGINS_KEPT = 200;

interface Login {
  readonly asked: Level;
  readonly requestXml: string;
  answer?: Answer;
}

/** The events of the login that this AuthnRequest began, in any order. */
export type ReadEvents = (requestId: string) => Promise<readonly LoginEvent[]>;

export function addServiceRoutes(
  app: FastifyInstance,
  service: DemoServiceProvider,
  secrets: DemoSecrets,
  readEvents: ReadEvents,
): void {
  const logins = new Map<string, Login>();

  app.get('/', (request, reply) => send(reply, homePage(frameFor(request, reply), secrets, Date.now())));

  app.get('/login', (request, reply) => {
    const asked = LEVELS.find((level) => level === field(request.query, 'level'));
    if (asked === undefined) return sendError(reply, 404, 'not-found', `The levels are ${LEVELS.join(', ')}.`);
    // ForceAuthn makes the identity provider ask again who is there, so that a visitor can change accounts.
    const { id, url, xml } = service.request(toClassRef(asked), field(request.query, 'fresh') !== undefined);
    logins.set(id, { asked, requestXml: xml });
    for (const old of [...logins.keys()].slice(0, -LOGINS_KEPT)) logins.delete(old);
    return reply.header('cache-control', 'no-store').redirect(url);
  });

  app.post(ACS_PATH, async (request, reply) => {
    const answer = await service.read(field(request.body, 'SAMLResponse') ?? '');
    const login = logins.get(answer.inResponseTo);
    if (login === undefined) return sendError(reply, 400, 'expired', 'The Response answers no request of this run.');
    if (login.answer !== undefined) return sendError(reply, 400, 'completed', 'This request was already answered.');
    login.answer = answer;
    return reply.redirect(`/result/${answer.inResponseTo}`, 303);
  });

  app.get('/result/:id', async (request, reply) => {
    const login = logins.get(field(request.params, 'id') ?? '');
    if (login?.answer === undefined) return sendError(reply, 404, 'not-found', 'This run has no such result.');
    const events = await readEvents(login.answer.inResponseTo);
    return send(reply, resultPage(frameFor(request, reply), { ...login, answer: login.answer, events }));
  });
}
