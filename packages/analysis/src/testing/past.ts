// Builders for the tests of this package.
import { DEFAULT_POLICY, type PolicyDocument, SERVICE_PROVIDER_DEFAULTS, type ServiceProvider } from '@stile/assurance';
import {
  buildRecordKey,
  Codec,
  derivedId,
  type EventOf,
  type EventType,
  type StileEvent,
  topicForType,
} from '@stile/events';
import type { EventLog, LogRecord } from '@stile/log';
import { EventStore } from '@stile/projections';
import { EventGenerator, type SimulatedLogin } from '../generate/event-generator.ts';
import { SeededRandom } from '../generate/seeded-random.ts';
import { LogSource } from '../source/log-source.ts';

export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
/** Midnight, ten days ago. */
export const START = (Math.floor(Date.now() / DAY) - 10) * DAY;
export const [WIKI, GRADES] = ['https://wiki.example', 'https://grades.example'];
export const loa = (level: number): string => `http://surfconext.nl/assurance/loa${level}`;

type Rules = Partial<ServiceProvider>;

export function policyWith(wiki: Rules = {}, grades: Rules = {}, rest: Partial<PolicyDocument> = {}): PolicyDocument {
  const bare = { ...SERVICE_PROVIDER_DEFAULTS, acs: [], signingCertificates: [] };
  const serviceProviders = [
    { ...bare, entityId: WIKI, ...wiki },
    { ...bare, entityId: GRADES, minimumLevel: 2, ...grades },
  ];
  return { ...DEFAULT_POLICY, serviceProviders, ...rest };
}

const user = (name: string, institution: string): SimulatedLogin['user'] => ({ subject: derivedId(name), institution });
/** Vera has a vetted token, Sam a self-asserted one, and Noor none. */
export const [VERA, SAM, NOOR] = [
  user('vera', 'north.example'),
  user('sam', 'north.example'),
  user('noor', 'south.example'),
];

/** A history that a test writes step by step, an hour apart. */
export class Chronicle {
  events: StileEvent[] = [];
  time = START;
  readonly #generator = new EventGenerator(new SeededRandom(7));

  constructor(policy = policyWith()) {
    this.publish(policy);
    this.give(VERA, 'vera-app', 'vetted');
    this.give(SAM, 'sam-app', 'self-asserted');
  }

  publish(policy: PolicyDocument): void {
    this.events.push(...this.#generator.publish(policy, this.#tick()));
  }

  change({ subject }: SimulatedLogin['user'], fact: Parameters<EventGenerator['change']>[2]): StileEvent {
    const event = this.#generator.change(subject, this.#tick(), fact);
    this.events.push(event);
    return event;
  }

  give(who: SimulatedLogin['user'], tokenId: string, state: 'vetted' | 'self-asserted', tokenType = 'totp'): void {
    const unset = { attestation: null, codeExpiresAt: null, counter: null, authorisedBy: null, note: null };
    this.change(who, { type: 'TokenRegistered', tokenId, tokenType, institution: who.institution ?? '', ...unset });
    const type = state === 'vetted' ? 'TokenVetted' : 'TokenSelfAsserted';
    this.change(who, { type, tokenId, method: 'desk', ...unset });
  }

  revoke(who: SimulatedLogin['user'], tokenId: string): StileEvent {
    return this.change(who, { type: 'TokenRevoked', tokenId, note: null });
  }

  login(
    who: SimulatedLogin['user'],
    sp: string,
    more: Partial<Omit<SimulatedLogin, 'request'> & { request: Partial<SimulatedLogin['request']> }> = {},
  ): StileEvent[] {
    const events = this.#generator.login({ time: this.#tick(), user: who, ...more, request: { sp, ...more.request } });
    this.events.push(...events);
    return events;
  }

  /** The last event of a type. */
  last<Type extends EventType>(type: Type): EventOf<Type> {
    return this.events.findLast((event) => event.type === type) as unknown as EventOf<Type>;
  }

  /** Replaces the last event of a type, or with null removes it. */
  doctor<Type extends EventType>(type: Type, edit: ((event: EventOf<Type>) => object) | null): void {
    const target: unknown = this.last(type);
    this.events = this.events.flatMap((event) => {
      if (event !== target) return [event];
      return edit === null ? [] : [{ ...event, ...edit(target as EventOf<Type>) }];
    });
  }

  get source(): LogSource {
    return sourceOf(recordsOf(this.events));
  }

  #tick(): number {
    this.time += HOUR;
    return this.time;
  }
}

const codec = new Codec();

/** As a log with one partition would hold them. */
export function recordsOf(events: readonly StileEvent[]): LogRecord[] {
  const ends = new Map<string, number>();
  return events.map((event) => {
    const topic = topicForType(event.type);
    const offset = ends.get(topic) ?? 0;
    ends.set(topic, offset + 1);
    return {
      topic,
      key: buildRecordKey(event),
      value: codec.encode(event),
      partition: 0,
      offset,
      timestamp: event.time,
    };
  });
}

/** Each read sees the records as they are when it begins. */
export function sourceOf(records: readonly LogRecord[], afterRead = (): void => {}): LogSource {
  const log: Pick<EventLog, 'missingTopics' | 'read'> = {
    missingTopics: async () => [],
    async *read(topic, { since = 0 } = {}): AsyncIterable<LogRecord[]> {
      yield records.filter((record) => record.topic === topic && record.timestamp >= since);
      afterRead();
    },
  };
  const eventStore = new EventStore(log as EventLog, () => {});
  return new LogSource(eventStore, { sessionMs: 15 * MINUTE, firstOffset: 0, skipUnreadable: [] });
}

/** Ten logins: five granted, three refused, and two abandoned. */
export function tenLogins(policy = policyWith()): Chronicle {
  const past = new Chronicle(policy);
  for (const who of [VERA, SAM, NOOR]) past.login(who, WIKI);
  past.login(VERA, GRADES, { atPrompt: ['cancels'] });
  past.login(VERA, GRADES, { atPrompt: [] });
  past.login(NOOR, WIKI, { atIdp: 'leaves' });
  for (const who of [SAM, NOOR]) past.login(who, GRADES);
  past.login(VERA, GRADES, { atPrompt: ['wrong', 'accepted'] });
  past.login(VERA, GRADES);
  return past;
}
