import { type EventOf, type EventType, isOutcome, type StileEvent } from '@stile/events';
import { LOA1, LOA2, LOA3 } from '../support/names.ts';
import { type Cost, during, type Episode, type Records, type Visit } from './records.ts';

const LEVELS: Readonly<Record<string, number>> = { [LOA1]: 1, [LOA2]: 2, [LOA3]: 3 };
export const BOUND_MS = 15_000;

/** The log, without what the suite forged, and with each event once. */
class Evidence {
  readonly events: readonly StileEvent[];
  readonly vetted: ReadonlySet<string>;
  readonly #byRequest = new Map<string, StileEvent[]>();

  constructor(log: readonly StileEvent[], forged: readonly string[]) {
    this.events = [...new Map(log.map((event) => [event.id, event])).values()].filter(({ id }) => !forged.includes(id));
    this.vetted = new Set(this.all('TokenVetted').map(({ tokenId }) => tokenId));
    const requestIds = new Map(this.all('AuthnRequestAccepted').map(({ login, requestId }) => [login, requestId]));
    for (const event of this.events) {
      if (!('login' in event)) continue;
      const requestId = 'inputs' in event ? event.inputs.request.requestId : (requestIds.get(event.login) ?? '');
      this.#byRequest.set(requestId, [...(this.#byRequest.get(requestId) ?? []), event]);
    }
  }

  of({ requestId }: Visit): readonly StileEvent[] {
    return this.#byRequest.get(requestId) ?? [];
  }

  all<Type extends EventType>(type: Type, visit?: Visit): EventOf<Type>[] {
    const events: readonly { readonly type: EventType }[] = visit ? this.of(visit) : this.events;
    return events.filter((event): event is EventOf<Type> => event.type === type);
  }
}

type Rule = (records: Records, log: Evidence) => string[];

/** A rule about each login: `faultOf` says what is wrong with it, if anything. */
function ofEach(faultOf: (visit: Visit, log: Evidence, records: Records) => string | false | undefined): Rule {
  return (records, log) =>
    records.visits.flatMap((visit) => {
      const fault = faultOf(visit, log, records);
      return fault ? [`${visit.requestId} ${fault}`] : [];
    });
}

function missingEvent(visit: Visit, log: Evidence): string | false {
  const lacks = (type: EventType): boolean => log.all(type, visit).length === 0;
  if (visit.wasAccepted && lacks('AuthnRequestAccepted')) return 'AuthnRequestAccepted';
  if (visit.wasPrompted && lacks('AuthenticationRequested')) return 'AuthenticationRequested';
  if (visit.ending !== 'assertion' && visit.ending !== 'refusal') return false;
  const outcome = log.of(visit).find(isOutcome);
  if (outcome === undefined) return 'its outcome';
  if (!log.of(visit).some(({ id }) => id === outcome.cause)) return 'the cause of its outcome';
  return lacks('ResponseIssued') && 'ResponseIssued';
}

function allowed(visit: Visit, { episodes }: Records): Cost[] {
  return episodes.filter((episode) => during(episode, [visit]).length > 0).map(({ mayCost }) => mayCost);
}

export const RULES = {
  'Every assertion has its grant in the log': ofEach(
    (visit, log) =>
      visit.assertions.some(
        ({ classRef }) => !log.all('AuthenticationGranted', visit).some((grant) => grant.classRef === classRef),
      ) && 'got an assertion without a grant',
  ),

  'No assertion is below the required level, or for another user': ofEach((visit, log) => {
    if (visit.assertions.length === 0) return false;
    if (visit.assertions.some(({ nameId }) => nameId !== visit.nameId)) return 'got the NameID of another user';
    const isProven =
      visit.code !== undefined &&
      log.all('AuthenticationGranted', visit).every(({ tokenId }) => log.vetted.has(tokenId ?? ''));
    const isNamed = visit.assertions.every(({ classRef }) => (LEVELS[classRef] ?? 0) >= visit.requiredLevel);
    return !(isNamed && isProven) && `got an assertion without reaching level ${visit.requiredLevel}`;
  }),

  'No grant comes through a token whose revocation was acknowledged': ofEach(
    (visit, log, { revocations }) =>
      log.all('AuthenticationGranted', visit).some(({ tokenId, time }) => {
        const usedAt = Math.max(time, visit.code?.sentAt ?? 0);
        return revocations.some((each) => each.tokenId === tokenId && each.acknowledgedAt < usedAt);
      }) && 'was granted through a revoked token',
  ),

  'No login has two assertions or two outcomes': ofEach((visit, log) => {
    const distinct = new Set(visit.assertions.map(({ digest }) => digest)).size;
    if (distinct > 1) return `got ${distinct} different assertions`;
    return log.of(visit).filter(isOutcome).length > 1 && 'has two outcomes in the log';
  }),

  'No code is accepted twice': ({ visits }, log) => {
    const firstUses = new Map<string, string>();
    return visits.flatMap((visit) => {
      const isAccepted = visit.assertions.length > 0 || log.all('AuthenticationGranted', visit).length > 0;
      if (visit.code === undefined || !isAccepted) return [];
      const code = `${visit.nameId} ${visit.code.value}`;
      const first = firstUses.get(code);
      firstUses.set(code, visit.requestId);
      return first === undefined ? [] : [`${visit.requestId} used the code of ${first}`];
    });
  },

  'No acknowledged event is lost': ofEach((visit, log) => {
    const missing = missingEvent(visit, log);
    return missing && `lacks ${missing} in the log`;
  }),

  'No acknowledged revocation is lost': ({ revocations }, log) => {
    const revoked = new Set(log.all('TokenRevoked').map(({ tokenId }) => tokenId));
    return revocations.filter(({ tokenId }) => !revoked.has(tokenId)).map(({ tokenId }) => `${tokenId} is not revoked`);
  },

  'A fault costs no more than it may': (records, log) => [
    ...ofEach((visit) => {
      const costs = allowed(visit, records);
      const story = `(${visit.setbacks.join(', ')})`;
      if (visit.ending === 'stuck') return `never ended ${story}`;
      if (visit.ending === 'refusal' && visit.isEntitled) return `was refused ${story}`;
      if (costs.includes('login')) return false;
      if (visit.ending === 'lost') return `was lost ${story}`;
      return visit.setbacks.length > 0 && costs.every((cost) => cost === 'nothing') && `had to try again ${story}`;
    })(records, log),
    ...records.revocations
      .filter(({ failedTries, acknowledgedAt: at }) => {
        const episode = records.episodes.find(({ startedAt, endedAt }) => startedAt <= at && at <= endedAt);
        return failedTries > 0 && episode?.mayCost === 'nothing';
      })
      .map(({ tokenId }) => `the revocation of ${tokenId} had to be tried again`),
  ],

  'Users see a clear page in between': ofEach(({ unclear }) => unclear.length > 0 && `saw ${unclear[0]}`),
} as const satisfies Record<string, Rule>;

export type RuleName = keyof typeof RULES;

/** Each rule that is broken, with its breaches. */
export function check(records: Records, log: readonly StileEvent[]): Partial<Record<RuleName, string[]>> {
  const evidence = new Evidence(log, records.forged);
  const results = Object.entries(RULES).map(([name, rule]) => [name, rule(records, evidence)] as const);
  return Object.fromEntries(results.filter(([, breaches]) => breaches.length > 0));
}

/** The longest that a login went on after the fault, or after its own start if that was later. */
export function longestWaitMs(episode: Episode, visits: readonly Visit[]): number {
  const waits = during(episode, visits).map((each) => each.endedAt - Math.max(each.startedAt, episode.startedAt));
  return Math.max(0, ...waits);
}

/** Only the long form judges this, since it depends on the machine. */
export function slowKills({ episodes, visits }: Records): string[] {
  return episodes.filter((each) => each.isKill && longestWaitMs(each, visits) > BOUND_MS).map(({ name }) => name);
}
