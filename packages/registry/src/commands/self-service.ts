// What people do to their own tokens. A password alone never replaces, removes or adds to a working second factor.
import { type Activation, type Attestation, computeTokenLevel, entry, type Policy, type Token } from '@stile/assurance';
import type { Enrolment } from '@stile/factors';
import { IDENTITY, type Identity, type PersonalItem } from '@stile/projections';
import { type Login, predatesErasure, tokenOfLogin } from '../permissions.ts';
import {
  authorisesChanges,
  CODE_LIFETIME_MS,
  findInstitutionRules,
  hasOpenCode,
  heldTokens,
  isActive,
  isGuarded,
  isKnown,
  listKnownTokens,
  recoveryCodesLeft,
  vettedLevel,
} from '../queries/subjects.ts';
import { type Command, type CommandResult, NO_CHANGE, type SubjectAggregate } from './command.ts';
import { CommandRejected, type RejectionCode, refuseIf } from './rejection.ts';
import { roomForTokens } from './token-limits.ts';

/** For this long a second factor counts for changes, so that an unattended browser soon cannot make any. */
export const FRESH_MS = 15 * 60_000;

export interface Owner {
  readonly login: Login;
  readonly policy: Policy;
}

export type Situation = Pick<SubjectAggregate, 'user' | 'now'>;

export interface NewToken {
  readonly id: string;
  readonly type: string;
  readonly institution: string;
  readonly enrolment: Enrolment;
  readonly attestation: Attestation | null;
  /** Of the proof that was given to register it. */
  readonly counter: number | null;
}

export interface NewRecoveryCodes {
  readonly setId: string;
  readonly digests: readonly string[];
}

function freshToken({ login, policy }: Owner, { user, now }: Situation): Token | undefined {
  const token = now - login.provedAt < FRESH_MS ? tokenOfLogin(login, user, policy) : undefined;
  return token && authorisesChanges(token, user, policy) ? token : undefined;
}

export function hasFactor(owner: Owner, situation: Situation): boolean {
  const { recoverySet, provedAt } = owner.login;
  const hasRecovered = recoverySet !== undefined && recoverySet === situation.user.recovery?.setId;
  return freshToken(owner, situation) !== undefined || (hasRecovered && situation.now - provedAt < FRESH_MS);
}

export function obstacleToChanging(owner: Owner, situation: Situation): RejectionCode | undefined {
  if (predatesErasure(owner.login, situation.user)) return 'session-ended';
  return isGuarded(situation.user, owner.policy) && !hasFactor(owner, situation) ? 'factor-needed' : undefined;
}

export function obstacleToAdding(owner: Owner, situation: Situation, institution: string): RejectionCode | undefined {
  if (!findInstitutionRules(institution, owner.policy).isAllowed) return 'institution-closed';
  const room = roomForTokens(situation.user);
  if (room.ever <= 0) return 'token-history-full';
  const isFull =
    heldTokens(situation.user, situation.now).length >= findInstitutionRules(institution, owner.policy).tokenLimit;
  return isFull || room.live <= 0 ? 'token-limit' : obstacleToChanging(owner, situation);
}

export function obstacleToType(type: string, institution: string, policy: Policy): RejectionCode | undefined {
  if (entry(policy.tokenLevels, type) === undefined) return 'type-off';
  return findInstitutionRules(institution, policy).tokenTypes?.includes(type) === false ? 'type-closed' : undefined;
}

export function obstacleToActivating(
  way: Activation,
  token: Token,
  owner: Owner,
  situation: Situation,
): RejectionCode | undefined {
  const { policy } = owner;
  const level = vettedLevel(token, policy);
  const from = way === 'self-asserted' ? ['registered'] : ['registered', 'self-asserted'];
  if (!from.includes(token.state) || token.suspended) return 'wrong-state';
  if (!findInstitutionRules(token.institution, policy).isAllowed) return 'institution-closed';
  if (!findInstitutionRules(token.institution, policy).activation.includes(way)) return 'way-closed';
  if (level === undefined) return 'type-off';
  if (way === 'token') {
    const isEnough = (other: Token | undefined): boolean =>
      other?.state === 'vetted' && (computeTokenLevel(other, policy) ?? 0) >= level;
    if (!situation.user.tokens.some(isEnough)) return 'level-too-low';
    if (!isEnough(freshToken(owner, situation))) return 'factor-needed';
  }
  // Only a first token rests on a password alone. Else a revocation would hand the account to whoever knows it.
  const isFirst = !listKnownTokens(situation.user).some((other) => isActive(other) || other.wasActive);
  if (way === 'self-asserted' && !isFirst && !hasFactor(owner, situation)) return 'factor-needed';
  return obstacleToChanging(owner, situation);
}

export function ownToken(tokenId: string, { user, now }: Situation): Token {
  const token = heldTokens(user, now).find(({ id }) => id === tokenId);
  if (token === undefined) throw new CommandRejected('token-unknown');
  return token;
}

export function registerToken(owner: Owner, identity: Identity, token: NewToken): Command {
  return (holder) => {
    const { id: tokenId, type: tokenType, institution, enrolment, attestation, counter } = token;
    if (holder.user.tokens.some(({ id }) => id === tokenId)) return NO_CHANGE;
    refuseIf(obstacleToAdding(owner, holder, institution));
    refuseIf(obstacleToType(tokenType, institution, owner.policy));
    const codeExpiresAt = holder.now + CODE_LIFETIME_MS;
    return {
      facts: [{ type: 'TokenRegistered', tokenId, tokenType, institution, attestation, codeExpiresAt, counter }],
      store: new Map<string, PersonalItem>([
        [IDENTITY, identity],
        [tokenId, enrolment],
      ]),
    };
  };
}

export function requestVetting(owner: Owner, tokenId: string): Command {
  return (holder) => {
    const token = ownToken(tokenId, holder);
    refuseIf(obstacleToActivating('desk', token, owner, holder));
    if (hasOpenCode(token, holder.now)) return NO_CHANGE;
    return { facts: [{ type: 'VettingRequested', tokenId, codeExpiresAt: holder.now + CODE_LIFETIME_MS }] };
  };
}

export function activateByToken(owner: Owner, tokenId: string): Command {
  return (holder) => {
    refuseIf(obstacleToActivating('token', ownToken(tokenId, holder), owner, holder));
    const authorisedBy = owner.login.tokenId ?? null;
    return { facts: [{ type: 'TokenVetted', tokenId, method: 'token', authorisedBy, counter: null, note: null }] };
  };
}

/** `codes` are issued with it if the user has none left. */
export function selfAssert(owner: Owner, tokenId: string, codes: NewRecoveryCodes): Command {
  return (holder) => {
    refuseIf(obstacleToActivating('self-asserted', ownToken(tokenId, holder), owner, holder));
    const issued = recoveryCodesLeft(holder.user) === 0 ? replaceCodes(codes, holder) : NO_CHANGE;
    return { ...issued, facts: [{ type: 'TokenSelfAsserted', tokenId }, ...issued.facts] };
  };
}

export function renameToken(owner: Owner, tokenId: string, renamed: Enrolment): Command {
  return (holder) => {
    ownToken(tokenId, holder);
    refuseIf(obstacleToChanging(owner, holder));
    return { facts: [{ type: 'TokenRenamed', tokenId }], store: new Map([[tokenId, renamed]]) };
  };
}

export function revokeOwnToken(owner: Owner, tokenId: string): Command {
  return (holder) => {
    ownToken(tokenId, holder);
    refuseIf(obstacleToChanging(owner, holder));
    return { facts: [{ type: 'TokenRevoked', tokenId, note: null }], erase: [tokenId] };
  };
}

export function renewRecoveryCodes(owner: Owner, institution: string, codes: NewRecoveryCodes): Command {
  return (holder) => {
    refuseIf(!findInstitutionRules(institution, owner.policy).activation.includes('self-asserted') && 'way-closed');
    refuseIf(!hasFactor(owner, holder) && 'factor-needed');
    return replaceCodes(codes, holder);
  };
}

function replaceCodes({ setId, digests }: NewRecoveryCodes, { user }: SubjectAggregate): CommandResult {
  return {
    facts: [{ type: 'RecoveryCodesIssued', setId, count: digests.length }],
    store: new Map([[setId, { digests }]]),
    erase: user.recovery ? [user.recovery.setId] : [],
  };
}

/** `index` is the place of the given code in its set, or -1. */
export function spendRecoveryCode(setId: string, index: number): Command {
  return ({ user: { recovery } }) => {
    refuseIf((recovery?.setId !== setId || index < 0 || recovery.used.includes(index)) && 'recovery-code-wrong');
    return { facts: [{ type: 'RecoveryCodeUsed', setId, index }] };
  };
}

/** Nothing is kept of someone who only looked. The event orders the change against an erasure. */
export function changeDetails(login: Login, identity: Identity): Command {
  return ({ user }) =>
    isKnown(user) && !predatesErasure(login, user)
      ? { facts: [{ type: 'DetailsChanged' }], store: new Map([[IDENTITY, identity]]) }
      : NO_CHANGE;
}
