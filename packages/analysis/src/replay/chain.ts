// Checks that the events of one login agree with each other.
import type { Inputs } from '@stile/assurance';
import { type EventOn, isOutcome } from '@stile/events';
import { differences, same } from '../equality.ts';
import { isInterruption, type Login } from '../logins/login.ts';
import type { ReportFinding } from './findings.ts';

export const SUCCESS = 'urn:oasis:names:tc:SAML:2.0:status:Success';

type Decided = EventOn<'decisions'>;
type Cause = EventOn<'requests'>;

/** A decision's inputs must match what the front reported, and a login has only one outcome. */
export function checkDecision(event: Decided, login: Login, report: ReportFinding): void {
  if (isOutcome(event) && event !== login.outcome) {
    report('two-outcomes', `The login had its outcome already: ${login.outcome?.type} ${login.outcome?.id}.`);
  }
  const cause = login.fromFront.find(({ id }) => id === event.cause);
  const lacksRequest = event.inputs.firstFactor !== null && login.requested === undefined;
  if ((cause === undefined || lacksRequest) && login.cut === null) {
    report('decision-without-request', `The log holds no request of the front that led to this ${event.type}.`);
  }
  const faults = [
    ...requestMismatches(event.inputs, login, cause),
    ...(cause ? stepMismatches(event.inputs, cause) : []),
  ];
  if (event.inputs.now !== event.time) faults.push('now');
  if (faults.length > 0) {
    report('inputs-differ', `Its inputs disagree with the events that led to it, in ${faults.join(', ')}.`);
  }
}

function requestMismatches(inputs: Inputs, { accepted, requested }: Login, cause: Cause | undefined): string[] {
  const { request, firstFactor, interruption } = inputs;
  const asked = requested?.request ?? (cause && isInterruption(cause) ? cause.request : request);
  const faults = same(asked, request) ? [] : differences(asked, request).map((name) => `request.${name}`);
  if (faults.length === 0 && accepted !== undefined) {
    if (accepted.sp !== request.sp) faults.push('request.sp');
    if (accepted.requestId !== request.requestId) faults.push('request.requestId');
  }
  // A login can be cancelled before its first factor has been evaluated.
  const mayLack = firstFactor === null && interruption !== null;
  if (requested === undefined || mayLack || same(requested.firstFactor, firstFactor)) return faults;
  if (requested.firstFactor === null || firstFactor === null) return [...faults, 'firstFactor'];
  return [...faults, ...differences(requested.firstFactor, firstFactor).map((name) => `firstFactor.${name}`)];
}

function stepMismatches({ proof, interruption }: Inputs, cause: Cause): string[] {
  const isSubmitted =
    cause.type === 'SecondFactorSubmitted' && cause.tokenId === proof?.tokenId && cause.attempt === proof.attempt;
  const failed = cause.type === 'FirstFactorFailed' ? 'upstream-failed' : null;
  const reported = cause.type === 'AuthenticationCancelled' ? cause.interruption : failed;
  // The front relays a token provider's answer unread, so only the decision knows that it ends the login.
  const possible: Inputs['interruption'][] =
    proof?.result === 'declined' ? ['cancelled', 'provider-failed'] : [reported];
  const isAccounted = possible.includes(interruption);
  return [...(proof === null || isSubmitted ? [] : ['proof']), ...(isAccounted ? [] : ['interruption'])];
}

/** A Response must match its outcome, and a login has only one Response. */
export function checkResponse(event: EventOn<'responses'>, login: Login, report: ReportFinding): void {
  if (event !== login.responses[0]) report('two-responses', 'The login had been given a Response already.');
  const outcome = login.decisions.filter(isOutcome).find(({ id }) => id === event.cause);
  const isSuccess = event.status === SUCCESS;
  if (outcome === undefined) {
    if (login.cut !== null) return;
    if (isSuccess) report('response-without-grant', `${event.sp} was given an assertion, and the log holds no grant.`);
    else report('response-differs', `${event.sp} was given a failure, and the log holds no refusal.`);
  } else if (outcome.type === 'AuthenticationRefused' && isSuccess) {
    report('response-without-grant', `${event.sp} was given an assertion for a refusal (${outcome.reason}).`);
  } else if (event.sp !== outcome.inputs.request.sp) {
    report('response-differs', `It went to ${event.sp}, but its outcome is for ${outcome.inputs.request.sp}.`);
  } else if (outcome.type === 'AuthenticationGranted' && (!isSuccess || event.classRef !== outcome.classRef)) {
    const given = isSuccess ? event.classRef : event.status;
    report('response-differs', `It says ${given}, but its grant says ${outcome.classRef}.`);
  }
}
