import type { Fact, StreamPosition } from './facts.ts';
import { type Assurance, evolve } from './view.ts';

type StreamEvent = Fact & StreamPosition & { readonly subject: string };

interface OutOfOrderEvents<Event> {
  /** Events that lost a race. They are kept so that an event which follows one of them is not mistaken for a gap. */
  lost: Pick<StreamPosition, 'id' | 'version'>[];
  /** Events that follow one which has not been read. */
  early: Event[];
}

export type StreamOrderState<Event> = [subject: string, events: OutOfOrderEvents<Event>][];

/** An event that counts, and its subject after it. */
export interface Applied<Event> {
  readonly event: Event;
  readonly user: Assurance;
}

/**
 * Tells a gap from a lost race. An event lost if its version is taken, or if it follows one that lost. Any other event
 * that does not fit is early: it waits for its predecessor, and until that comes its stream has a gap.
 */
export class StreamOrder<Event extends StreamEvent> {
  readonly #streams: Map<string, OutOfOrderEvents<Event>>;

  constructor(state: StreamOrderState<Event> = []) {
    this.#streams = new Map(state);
  }

  /** Gives the events that count now, in order: none, this one, or this one and those that waited for it. */
  accept(before: Assurance, event: Event): Applied<Event>[] {
    const known = this.#streams.get(event.subject);
    const after = evolve(before, event);
    if (known === undefined && after !== before) return [{ event, user: after }];

    const stream = known ?? { lost: [], early: [] };
    if (!stream.early.some(({ id }) => id === event.id)) stream.early.push(event);
    const applied = applyWaitingEvents(stream, before);
    if (stream.lost.length + stream.early.length === 0) this.#streams.delete(event.subject);
    else this.#streams.set(event.subject, stream);
    return applied;
  }

  /** The events that wait behind a gap in this subject's stream. */
  waiting(subject: string): readonly Event[] {
    return this.#streams.get(subject)?.early ?? [];
  }

  subjectsWithGaps(): string[] {
    return [...this.#streams].filter(([, { early }]) => early.length > 0).map(([subject]) => subject);
  }

  toJSON(): StreamOrderState<Event> {
    return [...this.#streams];
  }
}

function applyWaitingEvents<Event extends StreamEvent>(
  stream: OutOfOrderEvents<Event>,
  before: Assurance,
): Applied<Event>[] {
  const applied: Applied<Event>[] = [];
  let user = before;
  // Events that compete for a version keep the order in which they were read, so the first of them still wins.
  for (let hasProgressed = true; hasProgressed; ) {
    const waiting: Event[] = [];
    for (const event of stream.early) {
      const competitorWaits = waiting.some(({ follows }) => follows === event.follows) && event.type !== 'StreamReset';
      const after = competitorWaits ? user : evolve(user, event);
      if (after !== user) {
        user = after;
        applied.push({ event, user });
      } else if (event.version <= user.version || stream.lost.some(({ id }) => id === event.follows)) {
        if (event.id !== user.head) stream.lost.push({ id: event.id, version: event.version });
      } else {
        waiting.push(event);
      }
    }
    hasProgressed = waiting.length > 0 && waiting.length < stream.early.length;
    stream.early = waiting;
  }
  stream.lost = stream.lost.filter(({ version }) => version >= user.version);
  return applied;
}
