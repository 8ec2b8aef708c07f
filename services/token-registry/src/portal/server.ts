import cookie from '@fastify/cookie';
import formbody from '@fastify/formbody';
import { relayAcsPath } from '@stile/factors';
import { REGISTRY_ACS_PATH } from '@stile/keys';
import { ASSETS } from '@stile/pages';
import { CommandRejected, isSameSecret, predatesErasure, recoveryCodesLeft, refuseIf } from '@stile/registry';
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import { DESK_ROUTES } from '../desk/routes.ts';
import { VETTING_ROUTES } from '../desk/vetting-routes.ts';
import { HttpRefusal, reportFailure } from '../failure.ts';
import { ENROLMENT_ROUTES } from '../self-service/enrolment.ts';
import { PROVIDER_ENROLMENT_ROUTES } from '../self-service/enrolment-provider.ts';
import { SMS_ENROLMENT_ROUTES } from '../self-service/enrolment-sms.ts';
import { TOKEN_ROUTES } from '../self-service/tokens.ts';
import type { Site } from '../site.ts';
import { Exchange } from './exchange.ts';
import { beginLogin, consumeAssertion, finishLogin } from './login.ts';
import { confirmPage, failurePage, loggedOutPage } from './pages/messages.ts';
import { STYLESHEET } from './pages/styles.ts';
import { loginPath, PortalRequest, type PortalRoute } from './portal-request.ts';
import { consumeProviderAnswer } from './relay.ts';
import { countAttempt } from './sessions.ts';

/** A subject's stream is kept for ever, so nobody can add to theirs at will. */
const MOST_OWN_CHANGES = 60;

const LOG_OUT: PortalRoute = {
  method: 'POST',
  path: '/logout',
  async handle({ http, session }): Promise<FastifyReply> {
    await http.sessions.end(session.id);
    http.setCookie('portal', '', 0);
    return http.goTo('/logged-out');
  },
};

/** Each needs a login, and a POST also the session's CSRF token. Those under /desk need a role and a vetted token. */
export const PORTAL_ROUTES: readonly PortalRoute[] = [
  ...TOKEN_ROUTES,
  ...ENROLMENT_ROUTES,
  ...SMS_ENROLMENT_ROUTES,
  ...PROVIDER_ENROLMENT_ROUTES,
  ...DESK_ROUTES,
  ...VETTING_ROUTES,
  LOG_OUT,
];

export function sendFailurePage(
  error: unknown,
  request: FastifyRequest,
  reply: FastifyReply,
  site: Site,
): FastifyReply {
  const failure = reportFailure(error, request.routeOptions.url, site.logger);
  const http = new Exchange(site, request, reply);
  const isAtDesk = http.path.startsWith('/desk') && !['not-allowed', 'vetted-token-needed'].includes(failure.code);
  if (failure.status === 503) reply.header('retry-after', '5');
  return http.show(failurePage(http.frame, failure, isAtDesk ? '/desk' : '/tokens'), failure.status);
}

export async function addPortal(app: FastifyInstance, site: Site): Promise<void> {
  app.removeAllContentTypeParsers();
  await app.register(cookie).register(formbody);
  app.setErrorHandler((error, request, reply) => sendFailurePage(error, request, reply, site));
  app.setNotFoundHandler(() => {
    throw new HttpRefusal(404, 'not-found', 'There is no page at this address.');
  });

  const add = (
    method: PortalRoute['method'],
    url: string,
    handle: (http: Exchange) => unknown,
    bodyLimit?: number,
  ): void =>
    void app.route({
      method,
      url,
      bodyLimit,
      handler: async (request, reply) => handle(new Exchange(site, request, reply)),
    });
  for (const asset of [...ASSETS, STYLESHEET]) add('GET', asset.path, (http) => http.show(asset));
  add('GET', '/', (http) => http.goTo('/tokens'));
  add('GET', '/login', beginLogin);
  add('POST', REGISTRY_ACS_PATH, consumeAssertion, site.settings.limits.formBytes);
  add('POST', relayAcsPath(':provider'), consumeProviderAnswer, site.settings.limits.formBytes);
  add('GET', '/login/finish', finishLogin);
  add('GET', '/logged-out', (http) => http.show(loggedOutPage(http.frame)));
  for (const route of PORTAL_ROUTES) add(route.method, route.path, (http) => serve(route, http));
}

async function visitOf(http: Exchange): Promise<PortalRequest | undefined> {
  const { registry, policies } = http.site;
  const session = await http.sessions.read(http.cookie('portal'));
  if (session === undefined) return undefined;
  const [{ policy }] = await Promise.all([policies.current(), registry.view.catchUp()]);
  const visit = new PortalRequest(http, session, policy);
  if (!predatesErasure(session.login, visit.user)) return visit;
  await http.sessions.end(session.id);
  return undefined;
}

async function serve({ method, path, handle }: PortalRoute, http: Exchange): Promise<FastifyReply> {
  const visit = await visitOf(http);
  if (visit === undefined && method === 'GET') return http.goTo(loginPath(http.path));
  if (visit === undefined && path === LOG_OUT.path) return http.goTo('/logged-out');
  if (visit === undefined || (method === 'POST' && !isSameSecret(http.field('csrf'), visit.csrf))) {
    throw new HttpRefusal(403, 'form-expired', 'The session has ended, or the form is not of this session.');
  }
  if (path.startsWith('/desk')) return turnAwayFromDesk(visit) ?? handle(visit);
  if (method === 'POST' && path !== LOG_OUT.path) {
    await countAttempt(http.site.store, `change:${visit.session.login.subject}`, MOST_OWN_CHANGES);
  }
  try {
    return await handle(visit);
  } catch (error) {
    if (!(error instanceof CommandRejected && error.code === 'factor-needed')) throw error;
    const token = http.param('token');
    const next = method === 'GET' ? http.path : `/tokens${token && `/${token}`}`;
    const level = visit.levelForChanges;
    const ways = {
      login: level === undefined ? undefined : loginPath(next, level),
      hasCodes: recoveryCodesLeft(visit.user) > 0,
    };
    return visit.show(confirmPage(visit.shell, ways), 403);
  }
}

function turnAwayFromDesk(visit: PortalRequest): FastifyReply | undefined {
  const { http, office, session, user } = visit;
  refuseIf((user.roles ?? []).length === 0 && 'not-allowed');
  if (office.permissions.institutions('tokens:read').length > 0) return undefined;
  const level = visit.levelToAsk(({ state }) => state === 'vetted');
  if (level === undefined)
    throw new HttpRefusal(403, 'vetted-token-needed', 'The desk needs a login with a vetted token.');
  const isGet = http.request.method === 'GET';
  const login = loginPath(isGet ? http.path : '/desk', level);
  // After a login with the wrong token, another redirect could go round for ever.
  if (isGet && session.login.tokenId === undefined) return http.goTo(login);
  return visit.show(confirmPage(visit.shell, { login, hasCodes: false }), 403);
}
