import { type Assurance, evolveAll, NOBODY } from '@stile/assurance';
import { buildSchema, EVENT_TYPES, type EventOn, topicForType } from '@stile/events';
import type { Tables } from './snapshot/tables.ts';

type StreamEvent = EventOn<'assurance'>;
type Stripped<Event> = Event extends unknown
  ? Omit<Event, 'id' | 'cause' | 'traceparent' | 'subject' | 'follows'>
  : never;
/** An event that counts, without what only the log needs. */
export type PastEvent = Stripped<StreamEvent>;
type Row = [type: number, id: string, actorKind: string, actorId: string | null, ...fields: unknown[]];

const STORED_APART = ['id', 'cause', 'traceparent', 'subject', 'version', 'follows', 'actor'];
/** A row holds these by position, since their names would take as much room as their values. */
export const ROW_FIELDS = EVENT_TYPES.filter((type) => topicForType(type) === 'assurance').map((type) => {
  const { fields } = buildSchema(type) as { readonly fields: readonly { readonly name: string }[] };
  return { type, names: fields.map(({ name }) => name).filter((name) => !STORED_APART.includes(name)) };
});
const TYPE_NUMBERS = new Map(ROW_FIELDS.map(({ type }, number) => [type, number]));
const CACHED_SUBJECTS = 1024;
const PRESENT = '1';

function toRow(event: StreamEvent): Row {
  const number = TYPE_NUMBERS.get(event.type) ?? -1;
  const row: Row = [number, event.id, event.actor.kind, event.actor.id];
  for (const name of ROW_FIELDS[number]?.names ?? []) row.push(event[name as keyof StreamEvent]);
  return row;
}

function parseEvents(rows: ReadonlyMap<string, string>): StreamEvent[] {
  let follows: string | null = null;
  return Array.from(rows, ([version, json]) => {
    const [number, id, kind, actorId, ...values]: Row = JSON.parse(json);
    const { type, names = [] } = ROW_FIELDS[number] ?? {};
    const event: Record<string, unknown> = {
      type,
      id,
      follows,
      version: Number(version),
      actor: { kind, id: actorId },
    };
    for (const [index, name] of names.entries()) event[name] = values[index];
    follows = id;
    return event as StreamEvent;
  });
}

function cache(map: Map<string, Assurance>, subject: string, user: Assurance): Assurance {
  if (map.size >= CACHED_SUBJECTS) map.clear();
  map.set(subject, user);
  return user;
}

/**
 * The events that count, by subject, and the indexes into them. A subject is folded when someone asks for it, so adding
 * an event costs the same however much the subject holds.
 */
export class Streams {
  /** How many subjects have a stream. */
  size: number;
  readonly #tables: Tables;
  readonly #users = new Map<string, Assurance>();
  readonly #heads = new Map<string, Assurance>();
  readonly #institutions = new Set<string>();

  constructor(tables: Tables, size: number) {
    this.#tables = tables;
    this.size = size;
  }

  user(subject: string): Assurance {
    return (
      this.#users.get(subject) ??
      cache(this.#users, subject, evolveAll(parseEvents(this.#tables.get('events', subject))))
    );
  }

  /** Only the version and the head, which are all that decides whether an event counts. */
  head(subject: string): Assurance {
    const known = this.#heads.get(subject);
    if (known !== undefined) return known;
    const rows = this.#tables.get('events', subject);
    const last = rows.size > 0 ? [...rows].at(-1) : undefined;
    return last === undefined ? NOBODY : { version: Number(last[0]), head: JSON.parse(last[1])[1], tokens: [] };
  }

  /** Adds an event that counts. */
  add(event: StreamEvent, isFirst: boolean): void {
    const { subject, version } = event;
    if (isFirst) this.size++;
    this.#tables.set('events', subject, String(version), JSON.stringify(toRow(event)));
    cache(this.#heads, subject, { version, head: event.id, tokens: NOBODY.tokens });
    this.#users.delete(subject);
    this.#index(event);
  }

  *users(): Iterable<[subject: string, user: Assurance]> {
    for (const [subject, rows] of this.#tables.entries('events')) yield [subject, evolveAll(parseEvents(rows))];
  }

  history(subject: string): PastEvent[] {
    const events = parseEvents(this.#tables.get('events', subject));
    const erasure = events.findLastIndex(({ type }) => type === 'SubjectForgotten');
    return events.slice(Math.max(0, erasure)).map(({ id: _id, follows: _follows, ...past }) => past);
  }

  owners(tokenId: string): string[] {
    return [...this.#tables.get('owners', tokenId).keys()];
  }

  keys(index: 'codes' | 'permissions' | 'institutions'): string[] {
    return Array.from(this.#tables.entries(index), ([key]) => key);
  }

  /** An index may name too many, since its reader folds each subject. It never names too few. */
  #index(event: StreamEvent): void {
    const tables = this.#tables;
    switch (event.type) {
      case 'TokenRegistered':
        if (event.codeExpiresAt) tables.set('codes', event.subject, event.tokenId, PRESENT);
        tables.set('owners', event.tokenId, event.subject, PRESENT);
        if (!this.#institutions.has(event.institution)) tables.set('institutions', event.institution, '', PRESENT);
        this.#institutions.add(event.institution);
        return;
      case 'VettingRequested':
        tables.set('codes', event.subject, event.tokenId, PRESENT);
        return;
      case 'TokenVetted':
      case 'TokenRevoked':
        tables.set('codes', event.subject, event.tokenId, '');
        return;
      case 'RoleGranted':
      case 'CredentialIssued':
        tables.set('permissions', event.subject, '', PRESENT);
        return;
      case 'StreamReset':
        for (const tokenId of event.tokenIds) tables.set('owners', tokenId, event.subject, PRESENT);
    }
  }
}
