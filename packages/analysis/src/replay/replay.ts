import { formatPosition } from '@stile/projections';
import { compareText, TopN, zeroCounts } from '../collections.ts';
import { isoTime, optionalTime } from '../format.ts';
import type { Login } from '../logins/login.ts';
import { type History, walkLogins } from '../logins/walk.ts';
import type { LoginEvent, LoginFilter, Source } from '../source/source.ts';
import { checkDecision, checkResponse } from './chain.ts';
import { checkDerivation } from './derive.ts';
import { FINDING_KINDS, type Finding, type FindingKind, type ReportFinding } from './findings.ts';

const MAX_LISTED = 1000;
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

/** Derives every decision again, and checks that the events of each login agree. */
export async function replay(source: Source, filter: LoginFilter): Promise<Replay> {
  const counts = zeroCounts(COUNTS);
  const byKind = zeroCounts(FINDING_KINDS);
  const listed = new TopN<Finding>(
    MAX_LISTED,
    (a, b) => compareText(a.time, b.time) || compareText(a.position, b.position),
  );
  const note = (finding: Finding): void => {
    byKind[finding.kind]++;
    listed.add(finding);
  };

  const { users, coverage } = await walkLogins(source, filter, (login, history) => {
    const { cut } = login;
    counts.logins++;
    counts.events += login.events.length;
    counts.decisions += login.decisions.length;
    counts.duplicates += login.stored.length - login.events.length - login.conflicts.length;
    if (cut !== null) counts[cut === 'window' ? 'cutByWindow' : 'cutByRetention']++;
    if (login.isInFlight) counts.inFlight++;
    for (const finding of findingsIn(login, history)) note(finding);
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

export function findingsIn(login: Login, history: History): Finding[] {
  const findings: Finding[] = [];
  const about =
    (event: LoginEvent): ReportFinding =>
    (kind, message) => {
      const record = login.stored.find((stored) => stored.event === event)?.record;
      const position = record ? formatPosition(record) : '';
      findings.push({ kind, login: login.id, event: event.id, time: isoTime(event.time), position, message });
    };
  for (const event of login.decisions) {
    const report = about(event);
    checkDerivation(event, history, report);
    checkDecision(event, login, report);
  }
  for (const event of login.responses) checkResponse(event, login, about(event));
  for (const { copy, fields } of login.conflicts) {
    about(copy.event)('copies-differ', `An earlier record has this id, and differs in ${fields.join(', ')}.`);
  }
  return findings;
}
