import type { StileEvent } from '@stile/events';
import type { Follower } from '@stile/log';
import { type EventStore, formatPosition } from '@stile/projections';
import { selectEvents } from './export/events.ts';
import { isWithin, LOGIN_TOPICS, type LoginFilter, passes, SLACK_MS, type Source } from './source/source.ts';
import { byText, slot, Top } from './top.ts';

const FOLLOWED = [...LOGIN_TOPICS, 'assurance', 'policy'] as const;
const MOST_REMEMBERED = 100_000;

interface Known {
  sp: string | null;
  institution: string | null;
  readonly seen: string[];
  readonly waiting: StileEvent[];
}

/**
 * Lets each event in a scope through once. Most events name neither their SP nor their institution, and topics have no
 * order among them, so a login's events wait until one of them has said whose it is.
 */
export class Sieve {
  readonly #scope: LoginFilter;
  /** Of the latest logins only. */
  readonly #known = new Map<string, Known>();

  constructor(scope: LoginFilter) {
    this.#scope = scope;
  }

  pass(event: StileEvent): StileEvent[] {
    const key = 'login' in event ? event.login : 'subject' in event ? event.subject : event.id;
    const known = slot(this.#known, key, (): Known => ({ sp: null, institution: null, seen: [], waiting: [] }));
    if (this.#known.size > MOST_REMEMBERED) {
      for (const oldest of [...this.#known.keys()].slice(0, MOST_REMEMBERED / 2)) this.#known.delete(oldest);
    }
    if (known.seen.includes(event.id)) return [];
    known.seen.push(event.id);

    const told = 'inputs' in event ? event.inputs : event;
    if ('sp' in told) known.sp ??= told.sp;
    if ('request' in told) known.sp ??= told.request.sp;
    if ('firstFactor' in told) known.institution ??= told.firstFactor?.institution ?? null;
    if ('firstFactor' in told && told.firstFactor && told.request.secondFactorOnly) {
      const ofToken = this.#known.get(told.firstFactor.subject)?.institution;
      known.institution ??= ofToken ?? told.request.secondFactorOnly.fallbackInstitution;
    }
    if ('institution' in told) known.institution ??= told.institution;

    const { sps, institutions } = this.#scope;
    if (isWithin(event.time, this.#scope)) known.waiting.push(event);
    if (passes(known.sp, sps) && passes(known.institution, institutions)) return known.waiting.splice(0);
    const isUndecided = (sps && known.sp === null) || (institutions && known.institution === null);
    if (!isUndecided) known.waiting.length = 0;
    return [];
  }
}

/** Follows the log from `since` on, outside any consumer group. */
export function follow(
  eventStore: EventStore,
  scope: LoginFilter & { readonly since: number },
  take: (events: readonly StileEvent[]) => Promise<void>,
): Promise<Follower> {
  const sieve = new Sieve(scope);
  return eventStore.log.follow(FOLLOWED, async (records) => {
    // An older record of a token is what says whose institution it is.
    const recent = records.filter(
      ({ topic, timestamp }) => timestamp >= scope.since - SLACK_MS || (topic === 'assurance' && scope.institutions),
    );
    const events = (await eventStore.decode(recent)).flatMap(({ record, event, fault = 'It is empty.' }) => {
      if (event === undefined) eventStore.report(`Record ${formatPosition(record)} cannot be read. ${fault}`);
      return event === undefined ? [] : sieve.pass(event);
    });
    if (events.length > 0) await take(events.sort((one, other) => one.time - other.time));
  });
}

/** The last events of a source that does not grow, the oldest first. */
export async function lastEvents(source: Source, scope: LoginFilter, most: number): Promise<StileEvent[]> {
  const latest = new Top<StileEvent>(most, (one, other) => other.time - one.time || byText(one.id, other.id));
  await selectEvents(source, scope, 'reading', (batch) => {
    for (const { record, event } of batch) if (record.topic !== 'usage') latest.add(event);
  });
  return [...new Map(latest.items.map((event) => [event.id, event])).values()].reverse();
}
