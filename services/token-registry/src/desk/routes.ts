// The desk: the routes for people with a role, who must have logged in with a vetted token.
import { HttpRefusal, refuseIf } from '@stile/registry';
import type { FastifyReply } from 'fastify';
import { confirmPage } from '../portal/pages/messages.ts';
import { loginPath, type PortalRequest, type PortalRoute } from '../portal/portal-request.ts';
import { PEOPLE_ROUTES } from './people.ts';
import { VETTING_ROUTES } from './vetting.ts';

/** Throws, or gives the way to a stronger login, unless this login opens the desk. */
function requireDeskLogin(request: PortalRequest): FastifyReply | undefined {
  const { http, admin, session, user } = request;
  refuseIf((user.roles ?? []).length === 0 && 'not-allowed');
  if (admin.permissions.institutions('tokens:read').length > 0) return undefined;
  const level = request.levelToAsk(({ state }) => state === 'vetted');
  if (level === undefined)
    throw new HttpRefusal(403, 'vetted-token-needed', 'The desk needs a login with a vetted token.');
  const isGet = http.request.method === 'GET';
  const login = loginPath(isGet ? http.path : '/desk', level);
  // After a login with the wrong token, another redirect could loop for ever.
  if (isGet && session.login.tokenId === undefined) return http.goTo(login);
  return request.show(confirmPage(request.shell, { login, hasCodes: false }), 403);
}

export const DESK_ROUTES: readonly PortalRoute[] = [...PEOPLE_ROUTES, ...VETTING_ROUTES].map((route) => ({
  ...route,
  handle: (request) => requireDeskLogin(request) ?? route.handle(request),
}));
