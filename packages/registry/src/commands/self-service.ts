// What people do to their own tokens. A password alone never replaces, removes or adds to a working second factor.
import { type Activation, type Attestation, computeTokenLevel, entry, type Policy, type Token } from '@stile/assurance';
import type { Enrolment } from '@stile/factors';
import { IDENTITY, type Identity, type PersonalItem } from '@stile/projections';
import { findLoginToken, type Login, predatesErasure } from '../permissions.ts';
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

/** How long after a second factor changes are allowed. It is short, in case the browser is left unattended. */
export const FRESH_MS = 15 * 60_000;

export interface Owner {
  readonly login: Login;
  readonly policy: Policy;
}

export type SubjectState = Pick<SubjectAggregate, 'user' | 'now'>;

export interface NewToken {
  readonly id: string;
  readonly type: string;
  readonly institution: string;
  readonly enrolment: Enrolment;
  readonly attestation: Attestation | null;
  /** The counter of the proof that was given to register it. */
  readonly counter: number | null;
}

export interface NewRecoveryCodes {
  readonly setId: string;
  readonly digests: readonly string[];
}

function freshToken({ login, policy }: Owner, { user, now }: SubjectState): Token | undefined {
  const token = now - login.provedAt < FRESH_MS ? findLoginToken(login, user, policy) : undefined;
  return token && authorisesChanges(token, user, policy) ? token : undefined;
}

function hasFactor(owner: Owner, current: SubjectState): boolean {
  const { recoverySet, provedAt } = owner.login;
  const hasRecovered = recoverySet !== undefined && recoverySet === current.user.recovery?.setId;
  return freshToken(owner, current) !== undefined || (hasRecovered && current.now - provedAt < FRESH_MS);
}

export function checkCanChange(owner: Owner, current: SubjectState): RejectionCode | undefined {
  if (predatesErasure(owner.login, current.user)) return 'session-ended';
  return isGuarded(current.user, owner.policy) && !hasFactor(owner, current) ? 'factor-needed' : undefined;
}

export function checkCanAdd(owner: Owner, current: SubjectState, institution: string): RejectionCode | undefined {
  if (!findInstitutionRules(institution, owner.policy).isAllowed) return 'institution-closed';
  const room = roomForTokens(current.user);
  if (room.ever <= 0) return 'token-history-full';
  const isFull =
    heldTokens(current.user, current.now).length >= findInstitutionRules(institution, owner.policy).tokenLimit;
  return isFull || room.live <= 0 ? 'token-limit' : checkCanChange(owner, current);
}

export function checkTokenType(type: string, institution: string, policy: Policy): RejectionCode | undefined {
  if (entry(policy.tokenLevels, type) === undefined) return 'type-off';
  return findInstitutionRules(institution, policy).tokenTypes?.includes(type) === false ? 'type-closed' : undefined;
}

export function checkCanActivate(
  method: Activation,
  token: Token,
  owner: Owner,
  current: SubjectState,
): RejectionCode | undefined {
  const { policy } = owner;
  const level = vettedLevel(token, policy);
  const from = method === 'self-asserted' ? ['registered'] : ['registered', 'self-asserted'];
  if (!from.includes(token.state) || token.suspended) return 'wrong-state';
  if (!findInstitutionRules(token.institution, policy).isAllowed) return 'institution-closed';
  if (!findInstitutionRules(token.institution, policy).activation.includes(method)) return 'way-closed';
  if (level === undefined) return 'type-off';
  if (method === 'token') {
    const isEnough = (other: Token | undefined): boolean =>
      other?.state === 'vetted' && (computeTokenLevel(other, policy) ?? 0) >= level;
    if (!current.user.tokens.some(isEnough)) return 'level-too-low';
    if (!isEnough(freshToken(owner, current))) return 'factor-needed';
  }
  // Only a first token rests on a password alone. Else a revocation would hand the account to whoever knows it.
  const isFirst = !listKnownTokens(current.user).some((other) => isActive(other) || other.wasActive);
  if (method === 'self-asserted' && !isFirst && !hasFactor(owner, current)) return 'factor-needed';
  return checkCanChange(owner, current);
}

export function ownToken(tokenId: string, { user, now }: SubjectState): Token {
  const token = heldTokens(user, now).find(({ id }) => id === tokenId);
  if (token === undefined) throw new CommandRejected('token-unknown');
  return token;
}

export function registerToken(owner: Owner, identity: Identity, token: NewToken): Command {
  return (aggregate) => {
    const { id: tokenId, type: tokenType, institution, enrolment, attestation, counter } = token;
    if (aggregate.user.tokens.some(({ id }) => id === tokenId)) return NO_CHANGE;
    refuseIf(checkCanAdd(owner, aggregate, institution));
    refuseIf(checkTokenType(tokenType, institution, owner.policy));
    const codeExpiresAt = aggregate.now + CODE_LIFETIME_MS;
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
  return (aggregate) => {
    const token = ownToken(tokenId, aggregate);
    refuseIf(checkCanActivate('desk', token, owner, aggregate));
    if (hasOpenCode(token, aggregate.now)) return NO_CHANGE;
    return { facts: [{ type: 'VettingRequested', tokenId, codeExpiresAt: aggregate.now + CODE_LIFETIME_MS }] };
  };
}

export function activateByToken(owner: Owner, tokenId: string): Command {
  return (aggregate) => {
    refuseIf(checkCanActivate('token', ownToken(tokenId, aggregate), owner, aggregate));
    const authorisedBy = owner.login.tokenId ?? null;
    return { facts: [{ type: 'TokenVetted', tokenId, method: 'token', authorisedBy, counter: null, note: null }] };
  };
}

/** `codes` are issued with it if the user has none left. */
export function selfAssert(owner: Owner, tokenId: string, codes: NewRecoveryCodes): Command {
  return (aggregate) => {
    refuseIf(checkCanActivate('self-asserted', ownToken(tokenId, aggregate), owner, aggregate));
    const issued = recoveryCodesLeft(aggregate.user) === 0 ? replaceCodes(codes, aggregate) : NO_CHANGE;
    return { ...issued, facts: [{ type: 'TokenSelfAsserted', tokenId }, ...issued.facts] };
  };
}

export function renameToken(owner: Owner, tokenId: string, renamed: Enrolment): Command {
  return (aggregate) => {
    ownToken(tokenId, aggregate);
    refuseIf(checkCanChange(owner, aggregate));
    return { facts: [{ type: 'TokenRenamed', tokenId }], store: new Map([[tokenId, renamed]]) };
  };
}

export function revokeOwnToken(owner: Owner, tokenId: string): Command {
  return (aggregate) => {
    ownToken(tokenId, aggregate);
    refuseIf(checkCanChange(owner, aggregate));
    return { facts: [{ type: 'TokenRevoked', tokenId, note: null }], erase: [tokenId] };
  };
}

export function renewRecoveryCodes(owner: Owner, institution: string, codes: NewRecoveryCodes): Command {
  return (aggregate) => {
    refuseIf(!findInstitutionRules(institution, owner.policy).activation.includes('self-asserted') && 'way-closed');
    refuseIf(!hasFactor(owner, aggregate) && 'factor-needed');
    return replaceCodes(codes, aggregate);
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

/** Stores nothing for someone without a token or role. The event lets a concurrent erasure be detected. */
export function changeDetails(login: Login, identity: Identity): Command {
  return ({ user }) =>
    isKnown(user) && !predatesErasure(login, user)
      ? { facts: [{ type: 'DetailsChanged' }], store: new Map([[IDENTITY, identity]]) }
      : NO_CHANGE;
}
