// The rules for changing a subject. Each command is pure: it takes what the log says, and returns what to add to it.
import type { Assurance } from '@stile/assurance';
import type { EventOn } from '@stile/events';
import type { Note, PersonalItem } from '@stile/projections';

type WithoutPosition<Event> = Event extends unknown
  ? Omit<Event, 'id' | 'time' | 'cause' | 'traceparent' | 'subject' | 'version' | 'follows' | 'actor'>
  : never;
export type NewFact = WithoutPosition<EventOn<'assurance'>>;

/** The log at one moment. */
export interface CommandContext {
  readonly now: number;
  getUser(subject: string): Assurance;
}

/** The subject that a command is about. */
export interface SubjectAggregate extends CommandContext {
  readonly subject: string;
  readonly user: Assurance;
  /** Whether the personal topic holds this item of theirs. */
  has(item: string): boolean;
  items(): readonly string[];
}

export interface CommandResult {
  readonly facts: readonly NewFact[];
  /** Stored before the facts, so that no token exists without its secret. */
  readonly store?: ReadonlyMap<string, PersonalItem>;
  /** Erased after the facts. */
  readonly erase?: readonly string[];
}

/** Throws `CommandRejected` if a rule forbids it. It runs again if a concurrent writer changed the subject first. */
export type Command = (aggregate: SubjectAggregate) => CommandResult;

export const NO_CHANGE: CommandResult = { facts: [] };

/** Free text may be personal data, so it is sealed apart and the event holds only its id. */
export interface NewNote extends Note {
  readonly id: string;
}

export function withNote(change: CommandResult, note: NewNote | undefined): CommandResult {
  if (note === undefined || change.facts.length === 0) return change;
  const { id, ...text } = note;
  return { ...change, store: new Map([...(change.store ?? []), [id, text]]) };
}

/** Recovery codes from before a first vetted token may be in the hands of whoever knew the password, so they end. */
export function withoutUnvettedCodes(change: CommandResult, { tokens, recovery }: Assurance): CommandResult {
  const isFirstVetting =
    change.facts.some(({ type }) => type === 'TokenVetted') && !tokens.some(({ state }) => state === 'vetted');
  if (recovery === undefined || !isFirstVetting) return change;
  return {
    ...change,
    facts: [...change.facts, { type: 'RecoveryCodesRevoked', note: null }],
    erase: [...(change.erase ?? []), recovery.setId],
  };
}
