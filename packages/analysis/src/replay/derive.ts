import type { Assurance, Decision, Policy } from '@stile/assurance';
import type { EventOn } from '@stile/events';
import { decideUnderPolicy } from '../decide.ts';
import { differences, same } from '../equality.ts';
import { describeDecision, formatTime } from '../format.ts';
import type { History } from '../logins/walk.ts';
import { CLOCK_TOLERANCE_MS } from '../source/source.ts';
import type { ReportFinding } from './findings.ts';

type Decided = EventOn<'decisions'>;

function recordedDecision(event: Decided): Decision {
  if (event.type === 'AuthenticationRefused') return { kind: 'refusal', reason: event.reason };
  if (event.type !== 'AuthenticationGranted') return { kind: 'step-up', level: event.level, tokenIds: event.tokenIds };
  const { level, classRef, basis, tokenId, authnInstant } = event;
  return { kind: 'grant', level, classRef, basis, tokenId, authnInstant };
}

/** Makes a decision again, from the inputs and the versions that it records. */
export function checkDerivation(event: Decided, history: History, report: ReportFinding): void {
  const policy = findPolicy(event, history, report);
  const user = event.streamVersion === null ? undefined : findUser(event, event.streamVersion, history, report);
  if (policy === undefined || (user === undefined && event.streamVersion !== null)) return;

  const [recorded, derived] = [recordedDecision(event), decideUnderPolicy(event.inputs, policy, user)];
  if (same(recorded, derived)) return;
  const [logged, due] = [describeDecision(recorded), describeDecision(derived)];
  const message =
    logged === due
      ? `The log has ${logged}, but its inputs give another ${differences(recorded, derived).join(' and ')}.`
      : `The log has ${logged}, but its inputs give ${due}.`;
  report('decision-differs', message);
}

function findPolicy(
  { policyVersion, time }: Decided,
  { policies }: History,
  report: ReportFinding,
): Policy | undefined {
  const used = policies.version(policyVersion);
  const untimely = used && describeStaleness(time, used.time, used.supersededAt);
  if (untimely) report('policy-not-in-force', `It used policy version ${policyVersion}, which ${untimely}.`);
  else if (used?.policy === undefined) {
    report('policy-missing', `It used policy version ${policyVersion}, which the log does not hold.`);
  }
  return used?.policy;
}

function findUser(
  { inputs, time }: Decided,
  version: number,
  { users }: History,
  report: ReportFinding,
): Assurance | undefined {
  const subject = inputs.firstFactor?.subject ?? '';
  const used = users.version(subject, version);
  if (used === undefined) {
    report('stream-missing', `It used version ${version} of the user's tokens, which the log does not hold.`);
    return undefined;
  }
  const untimely = describeStaleness(time, used.time, users.version(subject, version + 1)?.time ?? Infinity);
  if (untimely) report('stream-not-current', `It used version ${version} of the user's tokens, which ${untimely}.`);
  return used.user;
}

function describeStaleness(time: number, from: number, supersededAt: number): string | undefined {
  if (time > supersededAt + CLOCK_TOLERANCE_MS) return `had been superseded at ${formatTime(supersededAt)}`;
  return time < from - CLOCK_TOLERANCE_MS ? `came only at ${formatTime(from)}` : undefined;
}
