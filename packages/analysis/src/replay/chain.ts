// The checks that hold the events of one login against each other.
import type { Inputs } from '@stile/assurance';
import { type EventOn, isOutcome } from '@stile/events';
import type { Login } from '../logins/login.ts';
import { differences, same } from '../same.ts';
import type { Complain } from './findings.ts';

export const SUCCESS = 'urn:oasis:names:tc:SAML:2.0:status:Success';

type Decided = EventOn<'decisions'>;
type Cause = EventOn<'requests'>;

/** A decision must rest on what the front reported, and a login has one outcome. */
export function checkDecision(event: Decided, login: Login, complain: Complain): void {
  if (isOutcome(event) && event !== login.outcome) {
    complain('two-outcomes', `The login had its outcome already: ${login.outcome?.type} ${login.outcome?.id}.`);
  }
  const cause = login.fromFront.find(({ id }) => id === event.cause);
  const lacksCase = event.inputs.firstFactor !== null && login.requested === undefined;
  if ((cause === undefined || lacksCase) && login.cut === null) {
    complain('decision-without-request', `The log holds no request of the front that led to this ${event.type}.`);
  }
  const faults = [...caseFaults(event.inputs, login, cause), ...(cause ? stepFaults(event.inputs, cause) : [])];
  if (event.inputs.now !== event.time) faults.push('now');
  if (faults.length > 0) {
    complain('inputs-differ', `Its inputs disagree with the events that led to it, in ${faults.join(', ')}.`);
  }
}

function caseFaults(inputs: Inputs, { accepted, requested }: Login, cause: Cause | undefined): string[] {
  const { request, firstFactor, interruption } = inputs;
  const asked = requested?.request ?? (cause && 'request' in cause ? cause.request : request);
  const faults = same(asked, request) ? [] : differences(asked, request).map((name) => `request.${name}`);
  if (faults.length === 0 && accepted !== undefined) {
    if (accepted.sp !== request.sp) faults.push('request.sp');
    if (accepted.requestId !== request.requestId) faults.push('request.requestId');
  }
  // A login can be cancelled before its first factor has been judged.
  const mayLack = firstFactor === null && interruption !== null;
  if (requested === undefined || mayLack || same(requested.firstFactor, firstFactor)) return faults;
  if (requested.firstFactor === null || firstFactor === null) return [...faults, 'firstFactor'];
  return [...faults, ...differences(requested.firstFactor, firstFactor).map((name) => `firstFactor.${name}`)];
}

function stepFaults({ proof, interruption }: Inputs, cause: Cause): string[] {
  const isSubmitted =
    cause.type === 'SecondFactorSubmitted' && cause.tokenId === proof?.tokenId && cause.attempt === proof.attempt;
  const failed = cause.type === 'FirstFactorFailed' ? 'upstream-failed' : null;
  const reported = 'interruption' in cause ? cause.interruption : failed;
  // The front relays a token provider's answer unread, so only the decision knows that it ends the login.
  const possible: Inputs['interruption'][] =
    proof?.result === 'declined' ? ['cancelled', 'provider-failed'] : [reported];
  const isAccounted = possible.includes(interruption);
  return [...(proof === null || isSubmitted ? [] : ['proof']), ...(isAccounted ? [] : ['interruption'])];
}

/** A Response must say what its outcome says, and a login has one. */
export function checkResponse(event: EventOn<'responses'>, login: Login, complain: Complain): void {
  if (event !== login.responses[0]) complain('two-responses', 'The login had been given a Response already.');
  const outcome = login.decisions.filter(isOutcome).find(({ id }) => id === event.cause);
  const isSuccess = event.status === SUCCESS;
  if (outcome === undefined) {
    if (login.cut !== null) return;
    if (isSuccess)
      complain('response-without-grant', `${event.sp} was given an assertion, and the log holds no grant.`);
    else complain('response-differs', `${event.sp} was given a failure, and the log holds no refusal.`);
  } else if (outcome.type === 'AuthenticationRefused' && isSuccess) {
    complain('response-without-grant', `${event.sp} was given an assertion for a refusal (${outcome.reason}).`);
  } else if (event.sp !== outcome.inputs.request.sp) {
    complain('response-differs', `It went to ${event.sp}, but its outcome is for ${outcome.inputs.request.sp}.`);
  } else if (outcome.type === 'AuthenticationGranted' && (!isSuccess || event.classRef !== outcome.classRef)) {
    const given = isSuccess ? event.classRef : event.status;
    complain('response-differs', `It says ${given}, but its grant says ${outcome.classRef}.`);
  }
}
