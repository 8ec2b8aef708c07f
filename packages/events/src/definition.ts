import { type Fields, instant, nullable, type RecordOf, string } from './shape.ts';

export type EventTopic = 'requests' | 'decisions' | 'responses' | 'assurance' | 'personal' | 'usage' | 'policy';

export const ENVELOPE = {
  id: string,
  time: instant,
  /** The id of the event that led to this one. */
  cause: nullable(string),
  /** W3C trace context. */
  traceparent: nullable(string),
};
export type Envelope = RecordOf<typeof ENVELOPE>;

export interface Definition<Topic extends EventTopic = EventTopic, F extends Fields = Fields> {
  readonly topic: Topic;
  /** The fields that make up the record's key, joined by a colon. */
  readonly key: readonly string[];
  readonly doc: string;
  readonly fields: F;
}

/** Gives the function that defines the events of one topic, which share some fields and their key. */
export function defineTopicEvents<Topic extends EventTopic, Shared extends Fields>(
  topic: Topic,
  shared: Shared,
  key: readonly (keyof Shared & string)[],
): <F extends Fields>(doc: string, fields: F) => Definition<Topic, typeof ENVELOPE & Shared & F> {
  return (doc, fields) => ({ topic, key, doc, fields: { ...ENVELOPE, ...shared, ...fields } });
}
