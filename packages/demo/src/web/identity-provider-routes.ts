import { autoPostPage } from '@stile/pages';
import type { FastifyInstance } from 'fastify';
import { loginPage } from '../pages/login.ts';
import type { DemoIdentityProvider } from '../saml/identity-provider.ts';
import { SSO_PATH } from '../saml/parties.ts';
import { findUser } from '../users.ts';
import { sendError } from './errors.ts';
import { COOKIE_OPTIONS, field, frameFor, send } from './replies.ts';

/** Single sign-on: a later step-up asks only for the second factor. */
const SESSION_COOKIE = 'demo_user';

export function addIdentityProviderRoutes(
  app: FastifyInstance,
  identityProvider: DemoIdentityProvider,
  registryUrl: string,
): void {
  // The portal does not send ForceAuthn, so a link on the home page chooses the account by setting the IdP's session.
  app.get('/portal', (request, reply) => {
    const user = findUser(field(request.query, 'user'));
    if (user === undefined) return sendError(reply, 404, 'not-found', 'The demo has no such account.');
    const next = field(request.query, 'to') === 'desk' ? '/desk' : '/tokens';
    reply.setCookie(SESSION_COOKIE, user.id, { ...COOKIE_OPTIONS, path: SSO_PATH });
    return reply.header('cache-control', 'no-store').redirect(`${registryUrl}/login?next=${next}`);
  });

  app.route({
    method: ['GET', 'POST'],
    url: SSO_PATH,
    async handler(request, reply) {
      const received = await identityProvider.read(request.url.slice(request.url.indexOf('?') + 1));
      const remembered = received.forceAuthn ? undefined : request.cookies[SESSION_COOKIE];
      const user = findUser(field(request.body, 'user') ?? remembered);
      const frame = frameFor(request, reply);
      if (user === undefined) return send(reply, loginPage(frame));
      reply.setCookie(SESSION_COOKIE, user.id, { ...COOKIE_OPTIONS, path: SSO_PATH });
      return send(reply, autoPostPage(frame, await identityProvider.answer(received, user)));
    },
  });
}
