import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Assurance, Policy, Token } from '@stile/assurance';
import { newId } from '@stile/events';
import type { Note } from '@stile/projections';
import { readCode } from './codes.ts';
import {
  actOnToken,
  type Principal,
  requireInstitutionScope,
  revokeRecoveryCodes,
  type TokenAction,
  tokenToVet,
  vetToken,
} from './commands/administration.ts';
import type { Command, NewNote } from './commands/command.ts';
import { eraseRemains, forget, requireWholePerson } from './commands/erasure.ts';
import { CommandRejected, type RejectionCode, refuseIf } from './commands/rejection.ts';
import { type GrantableRole, grantRole, withdrawRole } from './commands/roles.ts';
import { type ApiScope, type Caller, covers, type Permissions, resolvePermissions } from './permissions.ts';
import type { Match } from './queries/directory.ts';
import { exportPerson, type PersonExport } from './queries/export.ts';
import { mapPage, type Paged, type Paging, paginate } from './queries/paging.ts';
import {
  type AppointmentReport,
  type EventReport,
  type PersonReport,
  Reports,
  reportedState,
  type TokenReport,
} from './queries/reports.ts';
import { hasOpenCode } from './queries/subjects.ts';
import type { Registry } from './registry.ts';

/** Logins go on while all tokens are listed. */
const USERS_PER_TURN = 1000;

export interface Found {
  readonly subject: string;
  readonly token: Token;
}

export interface TokenFilter {
  readonly subject?: string | undefined;
  readonly institution?: string | undefined;
  readonly type?: string | undefined;
  readonly state?: TokenReport['state'] | undefined;
}

export function newNote(note: Note): NewNote | undefined {
  return Object.values(note).some(Boolean) ? { id: newId(), ...note } : undefined;
}

/** The operations on other people, as one caller may do them. The desk, the API and the command each open one. */
export class AdminService implements Principal {
  readonly caller: Caller;
  readonly policy: Policy;
  readonly reports: Reports;
  readonly #registry: Registry;

  /** The view must have caught up, so that a role or a credential that was withdrawn is gone. */
  constructor(registry: Registry, policy: Policy, caller: Caller) {
    this.caller = caller;
    this.policy = policy;
    this.reports = new Reports(registry, policy);
    this.#registry = registry;
  }

  get powers(): Permissions {
    return resolvePermissions(this.caller, this.#registry.world(), this.policy);
  }

  /** Throws if the caller has this scope nowhere. */
  reach(scope: ApiScope): readonly string[] {
    return requireInstitutionScope(this, this.#registry.world(), scope);
  }

  /** By `id` for clients that page, by `name` for a reader. */
  async people(query: string, order: 'id' | 'name', paging: Paging): Promise<Paged<PersonReport>> {
    const reach = this.reach('tokens:read');
    const matches = await this.#registry.directory.search(query, (institutions) =>
      institutions.some((each) => covers(reach, each)),
    );
    const keyOf = ({ subject, text }: Match): string => (order === 'id' ? subject : text);
    return mapPage(paginate(matches, keyOf, paging), ({ subject }) => this.reports.person(subject, reach));
  }

  person(subject: string): PersonReport {
    return this.reports.person(subject, this.#reachOver(subject));
  }

  history(subject: string): EventReport[] {
    return this.reports.history(subject, this.#reachOver(subject));
  }

  async tokens({ subject: name, institution, type, state }: TokenFilter, paging: Paging): Promise<Paged<TokenReport>> {
    const { view } = this.#registry;
    const [reach, now] = [this.reach('tokens:read'), Date.now()];
    const isMeant = (token: Token): boolean => {
      if ((institution ?? token.institution) !== token.institution || (type ?? token.type) !== token.type) return false;
      return state === undefined ? token.state !== 'revoked' : reportedState(token, now) === state;
    };
    const found: Found[] = [];
    let read = 0;
    for (const user of name === undefined ? view.users() : view.usersAmong([this.#registry.subjectOf(name)])) {
      found.push(...findTokens([user], reach, isMeant));
      if (++read % USERS_PER_TURN === 0) await nextTurn();
    }
    return mapPage(
      paginate(found, ({ token }) => token.id, paging),
      ({ subject, token }) => this.reports.token(subject, token),
    );
  }

  token(tokenId: string, scope: ApiScope): Found {
    return only(
      findTokens(this.#registry.view.owners(tokenId), this.reach(scope), ({ id }) => id === tokenId),
      'token-unknown',
    );
  }

  /** Throws unless the caller may vet it. */
  registration(typed: string): Found {
    const [code, now] = [readCode(typed), Date.now()];
    const isMeant = (token: Token): boolean =>
      hasOpenCode(token, now) && this.#registry.codes.registration(token) === code;
    const found = only(
      findTokens(this.#registry.view.usersWithCodes(), this.reach('tokens:vet'), isMeant),
      'code-unknown',
    );
    tokenToVet(this, this.#registry.holder(found.subject), found.token.id);
    return found;
  }

  async vet({ subject, token }: Found, document: string | undefined, counter: number | null): Promise<TokenReport> {
    await this.#run(subject, vetToken(this, token.id, newNote({ document }), counter));
    return this.#latest(subject, token);
  }

  async act(action: TokenAction, { subject, token }: Found, reason: string | undefined): Promise<TokenReport> {
    await this.#run(subject, actOnToken(this, action, token.id, newNote({ reason })));
    return this.#latest(subject, token);
  }

  async revokeRecoveryCodes(subject: string, reason: string): Promise<void> {
    await this.#run(subject, revokeRecoveryCodes(this, newNote({ reason })));
  }

  appointments(): AppointmentReport[] {
    const reach = this.reach('roles:manage');
    const all: AppointmentReport[] = [];
    for (const [subject, { roles }] of this.#registry.view.usersWithPermissions()) {
      for (const role of roles ?? []) {
        if (covers(reach, role.institution)) all.push({ person: this.reports.name(subject), ...role });
      }
    }
    return all;
  }

  /** Each of these is false if nothing changed. */
  grant(name: string, institution: string, role: GrantableRole): Promise<boolean> {
    return this.#run(this.#registry.subjectOf(name), grantRole(this, institution, role, name));
  }

  withdraw(subject: string, institution: string): Promise<boolean> {
    return this.#run(subject, withdrawRole(this, institution));
  }

  async forget(name: string): Promise<boolean> {
    const subject = this.#registry.subjectOf(name);
    const changed = await this.#run(subject, forget(this));
    await this.#run(subject, eraseRemains);
    const { tokens } = this.#registry.holder(subject).user;
    await this.#registry.eventStore.erase(
      'usage',
      tokens.filter((token) => token.forgotten).map(({ id }) => id),
    );
    return changed;
  }

  async export(name: string): Promise<PersonExport> {
    const subject = this.#registry.subjectOf(name);
    requireWholePerson(this, this.#registry.holder(subject), 'people:export');
    const data = await exportPerson(this.#registry, this.policy, subject);
    refuseIf(data.history.length + data.logins.length === 0 && 'person-unknown');
    return data;
  }

  async #run(subject: string, command: Command): Promise<boolean> {
    return (await this.#registry.run(subject, command, this.caller)).length > 0;
  }

  #latest(subject: string, token: Token): TokenReport {
    const { tokens } = this.#registry.holder(subject).user;
    return this.reports.token(subject, tokens.find(({ id }) => id === token.id) ?? token);
  }

  #reachOver(subject: string): readonly string[] {
    const reach = this.reach('tokens:read');
    refuseIf(!isInReach(this.#registry.holder(subject).user, reach) && 'person-unknown');
    return reach;
  }
}

function findTokens(
  users: Iterable<[string, Assurance]>,
  reach: readonly string[],
  isMeant: (token: Token) => boolean,
): Found[] {
  return [...users].flatMap(([subject, { tokens }]) =>
    tokens
      .filter((token) => !token.forgotten && covers(reach, token.institution) && isMeant(token))
      .map((token) => ({ subject, token })),
  );
}

function isInReach(user: Assurance, reach: readonly string[]): boolean {
  return user.tokens.some(({ forgotten, institution }) => !forgotten && covers(reach, institution));
}

/** Two registrations with one code are too rare to plan for, and too grave to choose between. */
function only(found: readonly Found[], refusal: RejectionCode): Found {
  if (found.length !== 1 || found[0] === undefined) throw new CommandRejected(refusal);
  return found[0];
}
