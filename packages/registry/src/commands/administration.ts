// What the desk, the API and the command do to someone else's tokens.
import { liveTokens, type Policy, type Token } from '@stile/assurance';
import { type ApiScope, type Caller, covers, isSelf, resolvePermissions } from '../permissions.ts';
import {
  findInstitutionRules,
  hasExpired,
  hasOpenCode,
  isActive,
  listKnownTokens,
  vettedLevel,
} from '../queries/subjects.ts';
import {
  type Command,
  type NewFact,
  type NewNote,
  NO_CHANGE,
  type SubjectAggregate,
  withNote,
  withoutUnvettedCodes,
} from './command.ts';
import { CommandRejected, type RejectionCode, refuseIf } from './rejection.ts';

export interface Principal {
  readonly caller: Caller;
  readonly policy: Policy;
}

export type SubjectContext = Pick<SubjectAggregate, 'subject' | 'user' | 'now' | 'getUser'>;

/** The institutions for which the caller has a scope. Throws if there are none. */
export function requireInstitutionScope(
  { caller, policy }: Principal,
  context: Omit<SubjectContext, 'subject' | 'user'>,
  scope: ApiScope,
): readonly string[] {
  const institutions = resolvePermissions(caller, context, policy).institutions(scope);
  refuseIf(institutions.length === 0 && 'not-allowed');
  return institutions;
}

/** Another institution's tokens are reported as unknown, not as forbidden, so that nobody learns who holds one. */
function tokensInScope(principal: Principal, aggregate: SubjectContext, scope: ApiScope): readonly Token[] {
  const allowed = requireInstitutionScope(principal, aggregate, scope);
  return listKnownTokens(aggregate.user).filter(({ institution }) => covers(allowed, institution));
}

function tokenInScope(principal: Principal, aggregate: SubjectContext, scope: ApiScope, tokenId: string): Token {
  const token = tokensInScope(principal, aggregate, scope).find(({ id }) => id === tokenId);
  if (token === undefined) throw new CommandRejected('token-unknown');
  refuseIf(isSelf(principal.caller, aggregate.subject) && 'own-account');
  return token;
}

/** Throws what `vetToken` would, so that the desk can tell before it asks anything of the user. */
export function tokenToVet(principal: Principal, aggregate: SubjectContext, tokenId: string): Token {
  const token = tokenInScope(principal, aggregate, 'tokens:vet', tokenId);
  refuseIf(checkCanVet(token, principal, aggregate));
  return token;
}

function checkCanVet(
  token: Token,
  { caller, policy }: Principal,
  aggregate: SubjectContext,
): RejectionCode | undefined {
  const level = vettedLevel(token, policy);
  if (!hasOpenCode(token, aggregate.now) || token.suspended) return 'wrong-state';
  if (!findInstitutionRules(token.institution, policy).isAllowed) return 'institution-closed';
  if (caller.kind !== 'command' && !findInstitutionRules(token.institution, policy).activation.includes('desk'))
    return 'way-closed';
  if (level === undefined) return 'type-off';
  return level > resolvePermissions(caller, aggregate, policy).level ? 'level-too-low' : undefined;
}

/** `counter` is that of the proof that the user gave at the desk. */
export function vetToken(
  principal: Principal,
  tokenId: string,
  note: NewNote | undefined,
  counter: number | null,
): Command {
  return (aggregate) => {
    tokenToVet(principal, aggregate, tokenId);
    const { kind } = principal.caller;
    const method = kind === 'api' || kind === 'command' ? kind : 'desk';
    const fact: NewFact = { type: 'TokenVetted', tokenId, method, authorisedBy: null, counter, note: note?.id ?? null };
    return withNote(withoutUnvettedCodes({ facts: [fact] }, aggregate.user), note);
  };
}

export const TOKEN_ACTIONS = ['suspend', 'unlock', 'revoke'] as const;
export type TokenAction = (typeof TOKEN_ACTIONS)[number];

/** Unlocking is always written, since wrong proofs are counted outside the subject's stream. */
export function actOnToken(
  principal: Principal,
  action: TokenAction,
  tokenId: string,
  note: NewNote | undefined,
): Command {
  return (aggregate) => {
    const token = tokenInScope(principal, aggregate, 'tokens:manage', tokenId);
    const shared = { tokenId, note: note?.id ?? null };
    if (action === 'revoke') {
      const facts: NewFact[] = token.state === 'revoked' ? [] : [{ type: 'TokenRevoked', ...shared }];
      return withNote({ facts, erase: [tokenId].filter(aggregate.has) }, note);
    }
    refuseIf(!isActive(token) && 'wrong-state');
    if (action === 'suspend' && token.suspended) return NO_CHANGE;
    return withNote({ facts: [{ type: action === 'suspend' ? 'TokenSuspended' : 'TokenUnlocked', ...shared }] }, note);
  };
}

export function revokeRecoveryCodes(principal: Principal, note: NewNote | undefined): Command {
  return (aggregate) => {
    refuseIf(tokensInScope(principal, aggregate, 'tokens:manage').length === 0 && 'person-unknown');
    refuseIf(isSelf(principal.caller, aggregate.subject) && 'own-account');
    const { recovery } = aggregate.user;
    if (recovery === undefined) return NO_CHANGE;
    return withNote(
      { facts: [{ type: 'RecoveryCodesRevoked', note: note?.id ?? null }], erase: [recovery.setId] },
      note,
    );
  };
}

/** For the operator. The recovery codes go too, since they would bring a token back. */
export function revokeEverything(note: NewNote | undefined): Command {
  return ({ user, has }) => {
    const shared = { note: note?.id ?? null };
    const facts = liveTokens(user).map(({ id }): NewFact => ({ type: 'TokenRevoked', tokenId: id, ...shared }));
    if (user.recovery) facts.push({ type: 'RecoveryCodesRevoked', ...shared });
    const secrets = [...user.tokens.map(({ id }) => id), ...(user.recovery ? [user.recovery.setId] : [])];
    return withNote({ facts, erase: secrets.filter(has) }, note);
  };
}

/** An expired registration is of no use and takes no slot. This also rids the log of its secret. */
export const endExpiredRegistrations: Command = ({ user, now }) => {
  const ids = user.tokens.filter((token) => hasExpired(token, now)).map(({ id }) => id);
  return { facts: ids.map((tokenId) => ({ type: 'TokenRevoked', tokenId, note: null })), erase: ids };
};
