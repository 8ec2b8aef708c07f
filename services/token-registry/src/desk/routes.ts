// The desk: finding people, acting on their tokens, and granting roles.

import {
  CommandRejected,
  GRANTABLE_ROLES,
  inputSchemas,
  LONGEST,
  refuseIf,
  TOKEN_ACTIONS,
  type TokenAction,
} from '@stile/registry';
import type { FastifyReply } from 'fastify';
import type { PortalRequest, PortalRoute } from '../portal/portal-request.ts';
import { personPage, type ReasonView, reasonPage } from './pages/person.ts';
import { rolesPage } from './pages/roles.ts';
import { type DeskView, deskPage } from './pages/search.ts';

const PEOPLE_SHOWN = 25;

export async function showDesk(
  visit: PortalRequest,
  refused?: DeskView['refused'],
  status?: number,
): Promise<FastifyReply> {
  const { http, office } = visit;
  const query = http.query('q').slice(0, LONGEST.query);
  const found = query.trim() === '' ? undefined : await office.people(query, 'name', { limit: PEOPLE_SHOWN });
  return visit.show(deskPage(visit.shell, { level: office.permissions.level, query, found, refused }), status);
}

/** A form that asks for a reason, and the act that it leads to. */
function withReason(
  path: string,
  prepare: (visit: PortalRequest) => Omit<ReasonView, 'problem'> & { act(reason: string): Promise<unknown> },
): PortalRoute[] {
  const open = (visit: PortalRequest): ReturnType<typeof prepare> => {
    const task = prepare(visit);
    refuseIf(task.person.id === visit.session.login.subject && 'own-account');
    return task;
  };
  const act = async (visit: PortalRequest): Promise<FastifyReply> => {
    const task = open(visit);
    const { data: reason } = inputSchemas.reason.safeParse(visit.http.field('reason'));
    if (reason === undefined)
      return visit.show(reasonPage(visit.shell, { ...task, problem: visit.text.problems.incomplete }), 422);
    await task.act(reason);
    return visit.finish(`/desk/people/${task.person.id}`, task.action === 'recovery' ? 'recoveryRevoked' : task.action);
  };
  return [
    { method: 'GET', path, handle: (visit) => visit.show(reasonPage(visit.shell, open(visit))) },
    { method: 'POST', path, handle: act },
  ];
}

function tokenRoutes(action: TokenAction): PortalRoute[] {
  return withReason(`/desk/tokens/:token/${action}`, ({ http, office, reports }) => {
    const found = office.token(http.param('token'), 'tokens:manage');
    return {
      action,
      person: reports.name(found.subject),
      token: reports.token(found.subject, found.token),
      act: (reason) => office.act(action, found, reason),
    };
  });
}

function showRoles(visit: PortalRequest, problem?: string): FastifyReply {
  const { office, http, session } = visit;
  const view = {
    appointments: office.roleAssignments(),
    institutions: office.requireScope('roles:manage'),
    self: session.login.subject,
    typed: { subject: http.field('subject'), institution: http.field('institution'), role: http.field('role') },
    problem,
  };
  return visit.show(rolesPage(visit.shell, view), problem ? 422 : 200);
}

async function grant(visit: PortalRequest): Promise<FastifyReply> {
  const { http, office, text } = visit;
  // White space at the ends comes from copying, far more often than from an identity provider.
  const { data: subject } = inputSchemas.subject.safeParse(http.field('subject').trim());
  const { data: institution } = inputSchemas.institution.safeParse(http.field('institution'));
  const role = GRANTABLE_ROLES.find((known) => known === http.field('role'));
  if (subject === undefined || institution === undefined || role === undefined)
    return showRoles(visit, text.problems.incomplete);
  try {
    await office.grant(subject, institution, role);
  } catch (error) {
    if (error instanceof CommandRejected && error.code === 'person-unknown')
      return showRoles(visit, text.failure.reasons[error.code]);
    throw error;
  }
  return visit.finish('/desk/roles', 'granted');
}

export const DESK_ROUTES: readonly PortalRoute[] = [
  { method: 'GET', path: '/desk', handle: (visit) => showDesk(visit) },
  {
    method: 'GET',
    path: '/desk/people/:person',
    handle(visit): FastifyReply {
      const subject = visit.http.param('person');
      const [person, history] = [visit.office.person(subject), visit.office.history(subject)];
      return visit.show(personPage(visit.shell, { person, history, isSelf: subject === visit.session.login.subject }));
    },
  },
  ...TOKEN_ACTIONS.flatMap(tokenRoutes),
  ...withReason('/desk/people/:person/recovery-codes/revoke', ({ http, office }) => {
    const person = office.person(http.param('person'));
    return { action: 'recovery', person, act: (reason) => office.revokeRecoveryCodes(person.id, reason) };
  }),
  { method: 'GET', path: '/desk/roles', handle: (visit) => showRoles(visit) },
  { method: 'POST', path: '/desk/roles', handle: grant },
  {
    method: 'POST',
    path: '/desk/roles/withdraw',
    async handle(visit): Promise<FastifyReply> {
      await visit.office.withdraw(visit.http.field('person'), visit.http.field('institution'));
      return visit.finish('/desk/roles', 'withdrawn');
    },
  },
];
