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

export type SubjectContext = Pick<SubjectAggregate, 'subject' | 'user' | 'now' | 'userOf'>;

/** Where the caller has a scope. */
export function requireInstitutionScope(
  { caller, policy }: Principal,
  world: Omit<SubjectContext, 'subject' | 'user'>,
  scope: ApiScope,
): readonly string[] {
  const institutions = resolvePermissions(caller, world, policy).institutions(scope);
  refuseIf(institutions.length === 0 && 'not-allowed');
  return institutions;
}

/** Another institution's tokens are not refused but unknown, so that nobody learns who holds one. */
function tokensInReach(official: Principal, holder: SubjectContext, scope: ApiScope): readonly Token[] {
  const reach = requireInstitutionScope(official, holder, scope);
  return listKnownTokens(holder.user).filter(({ institution }) => covers(reach, institution));
}

function tokenInReach(official: Principal, holder: SubjectContext, scope: ApiScope, tokenId: string): Token {
  const token = tokensInReach(official, holder, scope).find(({ id }) => id === tokenId);
  if (token === undefined) throw new CommandRejected('token-unknown');
  refuseIf(isSelf(official.caller, holder.subject) && 'own-account');
  return token;
}

/** Throws what `vetToken` would, so that the desk can tell before it asks anything of the user. */
export function tokenToVet(official: Principal, holder: SubjectContext, tokenId: string): Token {
  const token = tokenInReach(official, holder, 'tokens:vet', tokenId);
  refuseIf(obstacleToVetting(token, official, holder));
  return token;
}

function obstacleToVetting(
  token: Token,
  { caller, policy }: Principal,
  holder: SubjectContext,
): RejectionCode | undefined {
  const level = vettedLevel(token, policy);
  if (!hasOpenCode(token, holder.now) || token.suspended) return 'wrong-state';
  if (!findInstitutionRules(token.institution, policy).isAllowed) return 'institution-closed';
  if (caller.kind !== 'command' && !findInstitutionRules(token.institution, policy).activation.includes('desk'))
    return 'way-closed';
  if (level === undefined) return 'type-off';
  return level > resolvePermissions(caller, holder, policy).level ? 'level-too-low' : undefined;
}

/** `counter` is that of the proof that the user gave at the desk. */
export function vetToken(
  official: Principal,
  tokenId: string,
  note: NewNote | undefined,
  counter: number | null,
): Command {
  return (holder) => {
    tokenToVet(official, holder, tokenId);
    const { kind } = official.caller;
    const method = kind === 'api' || kind === 'command' ? kind : 'desk';
    const fact: NewFact = { type: 'TokenVetted', tokenId, method, authorisedBy: null, counter, note: note?.id ?? null };
    return withNote(withoutUnvettedCodes({ facts: [fact] }, holder.user), note);
  };
}

export const TOKEN_ACTIONS = ['suspend', 'unlock', 'revoke'] as const;
export type TokenAction = (typeof TOKEN_ACTIONS)[number];

/** Unlocking is always written, since wrong proofs are counted outside the subject's stream. */
export function actOnToken(
  official: Principal,
  action: TokenAction,
  tokenId: string,
  note: NewNote | undefined,
): Command {
  return (holder) => {
    const token = tokenInReach(official, holder, 'tokens:manage', tokenId);
    const shared = { tokenId, note: note?.id ?? null };
    if (action === 'revoke') {
      const facts: NewFact[] = token.state === 'revoked' ? [] : [{ type: 'TokenRevoked', ...shared }];
      return withNote({ facts, erase: [tokenId].filter(holder.has) }, note);
    }
    refuseIf(!isActive(token) && 'wrong-state');
    if (action === 'suspend' && token.suspended) return NO_CHANGE;
    return withNote({ facts: [{ type: action === 'suspend' ? 'TokenSuspended' : 'TokenUnlocked', ...shared }] }, note);
  };
}

export function revokeRecoveryCodes(official: Principal, note: NewNote | undefined): Command {
  return (holder) => {
    refuseIf(tokensInReach(official, holder, 'tokens:manage').length === 0 && 'person-unknown');
    refuseIf(isSelf(official.caller, holder.subject) && 'own-account');
    const { recovery } = holder.user;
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
