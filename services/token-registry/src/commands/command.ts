// The rules for changing a subject. Each command is pure: it takes what the log says, and returns what to add to it.
import type { Assurance } from '@stile/assurance';
import type { EventOn } from '@stile/events';
import type { Note, PersonalItem } from '@stile/journal';

type WithoutPosition<Event> = Event extends unknown
  ? Omit<Event, 'id' | 'time' | 'cause' | 'traceparent' | 'subject' | 'version' | 'follows' | 'actor'>
  : never;
export type NewFact = WithoutPosition<EventOn<'assurance'>>;

/** The log at one moment. */
export interface World {
  readonly now: number;
  userOf(subject: string): Assurance;
}

/** The subject that a command is about. */
export interface Holder extends World {
  readonly subject: string;
  readonly user: Assurance;
  /** Whether the personal topic holds this item of theirs. */
  has(item: string): boolean;
  items(): readonly string[];
}

export interface Change {
  readonly facts: readonly NewFact[];
  /** Stored before the facts, so that no token exists without its secret. */
  readonly store?: ReadonlyMap<string, PersonalItem>;
  /** Erased after the facts. */
  readonly erase?: readonly string[];
}

/** Throws a `Refusal` if a rule forbids it. It runs again if a rival changed the subject first. */
export type Command = (holder: Holder) => Change;

export const NO_CHANGE: Change = { facts: [] };

/** Typed text is personal, so an event holds only its id. */
export interface NewNote extends Note {
  readonly id: string;
}

export function withNote(change: Change, note: NewNote | undefined): Change {
  if (note === undefined || change.facts.length === 0) return change;
  const { id, ...text } = note;
  return { ...change, store: new Map([...(change.store ?? []), [id, text]]) };
}

/** Recovery codes from before a first vetted token may be in the hands of whoever knew the password, so they end. */
export function withoutUnvettedCodes(change: Change, { tokens, recovery }: Assurance): Change {
  const isFirstVetting =
    change.facts.some(({ type }) => type === 'TokenVetted') && !tokens.some(({ state }) => state === 'vetted');
  if (recovery === undefined || !isFirstVetting) return change;
  return {
    ...change,
    facts: [...change.facts, { type: 'RecoveryCodesRevoked', note: null }],
    erase: [...(change.erase ?? []), recovery.setId],
  };
}
