import {
  type Assurance,
  computeTokenLevel,
  entry,
  FIRST_FACTOR,
  isDisabled,
  type Level,
  type Policy,
  type Token,
} from '@stile/assurance';
import type { EventOn } from '@stile/events';
import { readUsage } from '@stile/factors';
import type { Page } from '@stile/pages';
import type { Command, Messages, Owner, Registry, SubjectAggregate } from '@stile/registry';
import { AdminService, authorisesChanges, Reports, TEXT } from '@stile/registry';
import type { FastifyReply } from 'fastify';
import type { Exchange } from './exchange.ts';
import type { Shell } from './pages/shell.ts';
import type { Session } from './sessions.ts';

export interface PortalRoute {
  readonly method: 'GET' | 'POST';
  readonly path: string;
  handle(request: PortalRequest): FastifyReply | Promise<FastifyReply>;
}

export function loginPath(next: string, level: Level = FIRST_FACTOR): string {
  return `/login?${new URLSearchParams({ next, ...(level > FIRST_FACTOR && { level: String(level) }) })}`;
}

/** A request by someone who is logged in. The view has caught up since it began. */
export class PortalRequest {
  readonly http: Exchange;
  readonly session: Session;
  readonly policy: Policy;
  readonly registry: Registry;
  readonly owner: Owner;
  readonly reports: Reports;
  /** The desk's commands and queries, limited to what this user's roles and login permit. */
  readonly admin: AdminService;

  constructor(http: Exchange, session: Session, policy: Policy) {
    const { login } = session;
    this.http = http;
    this.session = session;
    this.policy = policy;
    this.registry = http.site.registry;
    this.owner = { login, policy };
    this.reports = new Reports(this.registry, policy);
    this.admin = new AdminService(this.registry, policy, { kind: 'authority', login });
  }

  get aggregate(): SubjectAggregate {
    return this.registry.aggregate(this.session.login.subject);
  }

  get user(): Assurance {
    return this.aggregate.user;
  }

  get text(): Messages {
    return TEXT[this.http.frame.language];
  }

  get csrf(): string {
    return this.derive('csrf');
  }

  get shell(): Shell {
    const { identity } = this.session;
    const roles = (this.user.roles ?? []).map(({ role }) => role);
    return {
      frame: this.http.frame,
      csrf: this.csrf,
      name: identity.displayName ?? identity.name,
      path: this.http.path,
      hasDesk: roles.length > 0,
      hasRoles: roles.includes('administrator'),
      done: entry(this.text.done, this.http.query('done')),
    };
  }

  /** A secret value for a purpose, which stays the same throughout the session. */
  derive(...purpose: readonly (string | number)[]): string {
    return this.http.sessions.derive(this.session, ...purpose);
  }

  show(page: Page, status?: number): FastifyReply {
    return this.http.show(page, status);
  }

  /** Redirects to a page, which then says what was done. */
  finish(path: string, done: keyof Messages['done']): FastifyReply {
    return this.http.goTo(`${path}?done=${done}`);
  }

  /** Changes the user's own tokens. */
  run(command: Command): Promise<EventOn<'assurance'>[]> {
    const { login } = this.session;
    return this.registry.run(login.subject, command, { kind: 'user', login });
  }

  /** The level of a login that lets the user change their tokens. */
  get levelForChanges(): Level | undefined {
    return this.levelToAsk((token) => authorisesChanges(token, this.user, this.policy));
  }

  /** The least level to ask of the gateway, so that it offers every working token that passes the test. */
  levelToAsk(isEnough: (token: Token, level: Level) => boolean = () => true): Level | undefined {
    const levels = this.user.tokens.flatMap((token) => {
      const level = computeTokenLevel(token, this.policy) ?? FIRST_FACTOR;
      return level > FIRST_FACTOR && !isDisabled(readUsage(this.registry.view, token)) && isEnough(token, level)
        ? [level]
        : [];
    });
    return levels.length === 0 ? undefined : Math.min(...levels);
  }
}
