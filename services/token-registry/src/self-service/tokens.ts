// Self-service: a person's own tokens.
import { computeTokenLevel, type Token } from '@stile/assurance';
import {
  ALL,
  activateByToken,
  CommandRejected,
  checkCanActivate,
  checkCanChange,
  exportPerson,
  findInstitutionRules,
  hasOpenCode,
  heldTokens,
  inGroups,
  isActive,
  isGuarded,
  ownToken,
  readCode,
  recoveryCodesLeft,
  refuseIf,
  renameToken,
  renewRecoveryCodes,
  requestVetting,
  revokeOwnToken,
  selfAssert,
  spendRecoveryCode,
  vettedLevel,
} from '@stile/registry';
import type { FastifyReply } from 'fastify';
import { loginPath, type PortalRequest, type PortalRoute } from '../portal/portal-request.ts';
import { countAttempt } from '../portal/sessions.ts';
import { labelIn } from './enrolling.ts';
import { listOffers } from './offers.ts';
import { homePage } from './pages/home.ts';
import { recoverPage, recoveryCodesPage } from './pages/recovery.ts';
import { removalPage, tokenPage, type Ways } from './pages/token.ts';

const MOST_RECOVERY_ATTEMPTS = 10;
/** An export reads every decision in the log. */
const MOST_EXPORTS = 3;
const RECENT_CHANGES = 6;

function home(visit: PortalRequest): FastifyReply {
  const { subject, user, now } = visit.holder;
  const { tokenLimit, activation } = findInstitutionRules(visit.session.institution, visit.policy);
  const held = heldTokens(user, now);
  const codesLeft = recoveryCodesLeft(user);
  const canRenew = activation.includes('self-asserted') && isGuarded(user, visit.policy);
  const history = visit.reports.history(subject, [ALL]).filter(({ type }) => type !== 'DetailsChanged');
  return visit.show(
    homePage(visit.shell, {
      tokens: visit.reports.person(subject, [ALL]).tokens,
      offers: listOffers(visit),
      limitReached: held.length >= tokenLimit ? tokenLimit : undefined,
      recovery: { codesLeft, canRenew },
      history: history.slice(-RECENT_CHANGES),
    }),
  );
}

function waysOf(visit: PortalRequest, token: Token): Ways {
  const { owner, holder, policy } = visit;
  const obstacle = (way: Parameters<typeof checkCanActivate>[0]): string | undefined =>
    checkCanActivate(way, token, owner, holder);
  const isOffered = (found: string | undefined): boolean => found === undefined || found === 'factor-needed';
  const [desk, byToken, self] = [obstacle('desk'), obstacle('token'), obstacle('self-asserted')];
  const needed = vettedLevel(token, policy) ?? Infinity;
  const level = visit.levelToAsk((other, given) => other.state === 'vetted' && given >= needed);
  const code =
    desk === undefined && hasOpenCode(token, holder.now) ? visit.registry.codes.registration(token) : undefined;
  const canSelfAssert =
    self === undefined ||
    (isOffered(self) && (visit.levelForChanges !== undefined || recoveryCodesLeft(holder.user) > 0));
  return {
    ...(isOffered(desk) && { desk: { code: code && inGroups(code) } }),
    ...(byToken === undefined && { token: {} }),
    ...(byToken === 'factor-needed' && level && { token: { login: loginPath(`/tokens/${token.id}`, level) } }),
    ...(canSelfAssert && { self: { level: computeTokenLevel({ ...token, state: 'self-asserted' }, policy) ?? 0 } }),
  };
}

function tokenOf(visit: PortalRequest): Token {
  return ownToken(visit.http.param('token'), visit.holder);
}

async function recover(visit: PortalRequest): Promise<FastifyReply> {
  const { http, registry, session, user } = visit;
  const { subject } = session.login;
  await countAttempt(http.site.store, `recovery:${subject}`, MOST_RECOVERY_ATTEMPTS);
  const setId = user.recovery?.setId ?? '';
  const index = registry.codes.indexIn(registry.personal.digests(subject, setId), readCode(http.field('code')));
  try {
    await visit.run(spendRecoveryCode(setId, index));
  } catch (error) {
    if (error instanceof CommandRejected)
      return visit.show(recoverPage(visit.shell, visit.text.failure.reasons[error.code]), 422);
    throw error;
  }
  // Without the token of an earlier login, which this must not make fresh again.
  await http.sessions.update({
    ...session,
    login: { subject, version: session.login.version, recoverySet: setId, provedAt: Date.now() },
  });
  return visit.finish('/tokens', 'recovered');
}

async function download(visit: PortalRequest): Promise<FastifyReply> {
  const { http, holder, owner, registry, policy } = visit;
  refuseIf(checkCanChange(owner, holder));
  await countAttempt(http.site.store, `export:${holder.subject}`, MOST_EXPORTS);
  const headers = {
    'content-type': 'application/json; charset=utf-8',
    'content-disposition': 'attachment; filename="my-data.json"',
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
  };
  return visit.show({
    headers,
    body: JSON.stringify(await exportPerson(registry, policy, holder.subject), undefined, 2),
  });
}

export const TOKEN_ROUTES: readonly PortalRoute[] = [
  { method: 'GET', path: '/tokens', handle: home },
  { method: 'GET', path: '/tokens/export', handle: download },
  { method: 'GET', path: '/tokens/recover', handle: (visit) => visit.show(recoverPage(visit.shell)) },
  { method: 'POST', path: '/tokens/recover', handle: recover },
  {
    method: 'POST',
    path: '/tokens/recovery-codes',
    async handle(visit): Promise<FastifyReply> {
      const issued = visit.registry.codes.newRecoveryCodes();
      await visit.run(renewRecoveryCodes(visit.owner, visit.session.institution, issued));
      return visit.show(recoveryCodesPage(visit.shell, issued.codes));
    },
  },
  {
    method: 'GET',
    path: '/tokens/:token',
    handle(visit): FastifyReply {
      const token = tokenOf(visit);
      return visit.show(tokenPage(visit.shell, visit.reports.token(visit.holder.subject, token), waysOf(visit, token)));
    },
  },
  {
    method: 'POST',
    path: '/tokens/:token/rename',
    async handle(visit): Promise<FastifyReply> {
      const { id } = tokenOf(visit);
      const credential = visit.registry.personal.token(visit.holder.subject, id)?.credential;
      if (credential === undefined) throw new CommandRejected('token-unknown');
      const label = labelIn(visit);
      await visit.run(renameToken(visit.owner, id, { credential, ...(label && { label }) }));
      return visit.finish('/tokens', 'renamed');
    },
  },
  {
    method: 'POST',
    path: '/tokens/:token/request-vetting',
    async handle(visit): Promise<FastifyReply> {
      const { id } = tokenOf(visit);
      await visit.run(requestVetting(visit.owner, id));
      return visit.http.goTo(`/tokens/${id}`);
    },
  },
  {
    method: 'POST',
    path: '/tokens/:token/activate',
    async handle(visit): Promise<FastifyReply> {
      await visit.run(activateByToken(visit.owner, tokenOf(visit).id));
      return visit.finish('/tokens', 'activated');
    },
  },
  {
    method: 'POST',
    path: '/tokens/:token/self-assert',
    async handle(visit): Promise<FastifyReply> {
      const issued = visit.registry.codes.newRecoveryCodes();
      const written = await visit.run(selfAssert(visit.owner, tokenOf(visit).id, issued));
      if (!written.some(({ type }) => type === 'RecoveryCodesIssued')) return visit.finish('/tokens', 'activated');
      return visit.show(recoveryCodesPage({ ...visit.shell, done: visit.text.done.activated }, issued.codes));
    },
  },
  {
    method: 'GET',
    path: '/tokens/:token/revoke',
    handle(visit): FastifyReply {
      const token = tokenOf(visit);
      refuseIf(checkCanChange(visit.owner, visit.holder));
      const isLast = isActive(token) && visit.user.tokens.filter(isActive).length === 1;
      return visit.show(removalPage(visit.shell, visit.reports.token(visit.holder.subject, token), isLast));
    },
  },
  {
    method: 'POST',
    path: '/tokens/:token/revoke',
    async handle(visit): Promise<FastifyReply> {
      await visit.run(revokeOwnToken(visit.owner, tokenOf(visit).id));
      return visit.finish('/tokens', 'revoke');
    },
  },
];
