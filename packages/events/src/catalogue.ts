import type { Definition, EventTopic } from './definition.ts';
import { LOGIN_EVENTS } from './login-events.ts';
import { POLICY_EVENTS } from './policy-events.ts';
import { type RecordOf, record } from './shape.ts';
import { TOKEN_EVENTS } from './token-events.ts';

const CATALOGUE = { ...LOGIN_EVENTS, ...TOKEN_EVENTS, ...POLICY_EVENTS };
type Catalogue = typeof CATALOGUE;

export type EventType = keyof Catalogue;
export const EVENT_TYPES = Object.keys(CATALOGUE) as readonly EventType[];

export type EventOf<Type extends EventType> = {
  [T in Type]: { readonly type: T } & RecordOf<Catalogue[T]['fields']>;
}[Type];
export type StileEvent = EventOf<EventType>;

type EventsByTopic = {
  [Topic in EventTopic]: EventOf<{ [T in EventType]: Catalogue[T]['topic'] extends Topic ? T : never }[EventType]>;
};
export type EventOn<Topic extends EventTopic> = EventsByTopic[Topic];

export type Outcome = EventOf<'AuthenticationGranted' | 'AuthenticationRefused'>;
export type Actor = EventOn<'assurance'>['actor'];

export function isEventType(name: string): name is EventType {
  return Object.hasOwn(CATALOGUE, name);
}

export function isOutcome(event: StileEvent): event is Outcome {
  return event.type === 'AuthenticationGranted' || event.type === 'AuthenticationRefused';
}

export function topicForType(type: EventType): EventTopic {
  return CATALOGUE[type].topic;
}

export function buildRecordKey(event: StileEvent): string {
  const fields: Readonly<Record<string, unknown>> = event;
  let key: string | undefined;
  for (const name of CATALOGUE[event.type].key) key = key === undefined ? `${fields[name]}` : `${key}:${fields[name]}`;
  return key ?? '';
}

/** The Avro schema with which this version writes an event. */
export function buildSchema(type: EventType): unknown {
  const { doc, fields }: Definition = CATALOGUE[type];
  return record(type, doc, fields).schema;
}
