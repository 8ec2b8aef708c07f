// The rules for changing a user's tokens. Pure: each takes what the log says, and returns what to add to it.
import { type Assurance, liveTokens } from '@stile/assurance';
import type { EventOn } from '@stile/events';
import type { Enrolment } from '@stile/factors';
import { IDENTITY, type Identity } from '@stile/journal';

type WithoutPosition<Event> = Event extends unknown
  ? Omit<Event, 'id' | 'time' | 'cause' | 'traceparent' | 'subject' | 'version' | 'follows' | 'actor'>
  : never;
export type NewFact = WithoutPosition<EventOn<'assurance'>>;

export interface Holder {
  readonly user: Assurance;
  /** Whether the personal topic holds this item of theirs. */
  has(item: string): boolean;
}

export interface Change {
  readonly facts: readonly NewFact[];
  /** Stored before the facts, so that no token exists without its secret. */
  readonly store?: ReadonlyMap<string, Identity | Enrolment>;
  /** Erased after the facts. */
  readonly erase?: readonly string[];
}

export type Command = (holder: Holder) => Change;

export interface ImportedToken extends Enrolment {
  readonly id: string;
  readonly type: string;
  readonly institution: string;
  readonly vetted: boolean;
}

/** Adds what is missing. It never revives a revoked token, and never takes vetting away. */
export function importTokens(name: string, tokens: readonly ImportedToken[]): Command {
  return ({ user, has }) => {
    const facts: NewFact[] = [];
    const store = new Map<string, Identity | Enrolment>();
    for (const { id: tokenId, type, institution, vetted, ...enrolment } of tokens) {
      const state = user.tokens.find(({ id }) => id === tokenId)?.state;
      if (state === 'revoked') continue;
      if (!has(IDENTITY)) store.set(IDENTITY, { name });
      if (state === undefined || !has(tokenId)) store.set(tokenId, enrolment);
      if (state === undefined)
        facts.push({ type: 'TokenRegistered', tokenId, tokenType: type, institution, attestation: null });
      if (vetted && state !== 'vetted') facts.push({ type: 'TokenVetted', tokenId, method: 'import' });
      if (!vetted && (state === undefined || state === 'registered'))
        facts.push({ type: 'TokenSelfAsserted', tokenId });
    }
    return { facts, store };
  };
}

/** Revokes one token, or all. A revoked token's secret is of no more use, so it is erased. */
export function revokeTokens(only?: string): Command {
  return ({ user, has }) => {
    const isMeant = ({ id }: { readonly id: string }): boolean => only === undefined || id === only;
    return {
      facts: liveTokens(user)
        .filter(isMeant)
        .map(({ id }) => ({ type: 'TokenRevoked', tokenId: id })),
      erase: user.tokens
        .filter(isMeant)
        .map(({ id }) => id)
        .filter(has),
    };
  };
}
