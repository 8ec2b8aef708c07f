import { formatPosition } from '@stile/projections';
import type { Login } from '../logins/login.ts';
import { type Past, walkLogins } from '../logins/walk.ts';
import type { LoginEvent, LoginFilter, Source } from '../source/source.ts';
import { byText, Top, zeroes } from '../top.ts';
import { isoTime, optionalTime } from '../words.ts';
import { checkDecision, checkResponse } from './chain.ts';
import { checkDerivation } from './derive.ts';
import { type Complain, FINDING_KINDS, type Finding, type FindingKind } from './findings.ts';

const MOST_LISTED = 1000;
const COUNTS = ['logins', 'events', 'decisions', 'duplicates', 'inFlight', 'cutByWindow', 'cutByRetention'] as const;

export interface Replay extends Readonly<Record<(typeof COUNTS)[number], number>> {
  /** The number of findings, of every kind. */
  readonly mismatches: number;
  readonly since: string | null;
  readonly until: string | null;
  readonly byKind: Readonly<Record<FindingKind, number>>;
  /** The earliest thousand. */
  readonly findings: readonly Finding[];
}

/** Derives every decision again, and holds the events of each login against each other. */
export async function replay(source: Source, scope: LoginFilter): Promise<Replay> {
  const counts = zeroes(COUNTS);
  const byKind = zeroes(FINDING_KINDS);
  const listed = new Top<Finding>(MOST_LISTED, (a, b) => byText(a.time, b.time) || byText(a.position, b.position));
  const note = (finding: Finding): void => {
    byKind[finding.kind]++;
    listed.add(finding);
  };

  const { users, coverage } = await walkLogins(source, scope, (login, past) => {
    const { cut } = login;
    counts.logins++;
    counts.events += login.events.length;
    counts.decisions += login.decisions.length;
    counts.duplicates += login.stored.length - login.events.length - login.conflicts.length;
    if (cut !== null) counts[cut === 'window' ? 'cutByWindow' : 'cutByRetention']++;
    if (login.isInFlight) counts.inFlight++;
    for (const finding of findingsIn(login, past)) note(finding);
  });
  for (const { position, subject, id, time } of users.conflicts) {
    const message = `An earlier record has this id, and changed the tokens of ${subject} in another way.`;
    note({ kind: 'copies-differ', login: null, event: id, time: isoTime(time), position, message });
  }
  for (const damage of source.damage) note({ kind: 'unreadable', login: null, event: null, time: null, ...damage });

  const { logins, ...rest } = counts;
  const mismatches = Object.values(byKind).reduce((sum, count) => sum + count);
  const [since, until] = [optionalTime(coverage.since), optionalTime(coverage.until)];
  return { logins, mismatches, ...rest, since, until, byKind, findings: listed.items };
}

export function findingsIn(login: Login, past: Past): Finding[] {
  const findings: Finding[] = [];
  const about =
    (event: LoginEvent): Complain =>
    (kind, message) => {
      const record = login.stored.find((stored) => stored.event === event)?.record;
      const position = record ? formatPosition(record) : '';
      findings.push({ kind, login: login.id, event: event.id, time: isoTime(event.time), position, message });
    };
  for (const event of login.decisions) {
    const complain = about(event);
    checkDerivation(event, past, complain);
    checkDecision(event, login, complain);
  }
  for (const event of login.responses) checkResponse(event, login, about(event));
  for (const { copy, fields } of login.conflicts) {
    about(copy.event)('copies-differ', `An earlier record has this id, and differs in ${fields.join(', ')}.`);
  }
  return findings;
}
