import { type Basis, type Delivery, FALLBACK_TOKEN, type Interruption, type ProofResult } from '@stile/assurance';
import type { StileEvent } from '@stile/events';
import { REASONS } from '../format.ts';
import { SUCCESS } from '../replay/chain.ts';

const BASES: Readonly<Record<Basis, string>> = {
  'first-factor': 'on the first factor alone',
  upstream: 'on a second factor given at the IdP',
  remembered: 'on a second factor that this browser had given earlier',
  token: 'on a second factor',
  fallback: 'on a second factor given at the fallback provider',
  unknown: 'on a basis that this version does not know',
};

const PROOFS: Readonly<Record<ProofResult, string>> = {
  wrong: 'The proof was wrong',
  malformed: 'The proof did not have the right form',
  replayed: 'The proof, or a newer one, had been used before',
  throttled: 'The proof was not looked at, because of too many wrong ones just before',
  unusable: 'That token could not be used',
  accepted: 'The proof was right, but its token no longer sufficed',
  unavailable: 'The service that checks this token gave no answer',
  expired: 'No code that was sent was still valid',
  declined: "The token's provider did not vouch for the user",
  unknown: 'The proof did not do',
};

const DELIVERIES: Readonly<Record<Delivery, string>> = {
  sent: 'A code was sent.',
  failed: 'The carrier did not take the message.',
  limited: 'No code was sent: the user had been sent too many.',
  unknown: 'What became of the code is not known to this version.',
};

const INTERRUPTIONS: Partial<Record<Interruption, string>> = {
  expired: 'The user went back from an expired login.',
  'provider-failed': "The token's provider did not confirm the user.",
};

/** Enough of an id to tell a user's tokens apart. */
const short = (id: string): string => id.slice(0, 8);
const tokenName = (id: string): string => (id === FALLBACK_TOKEN ? 'the fallback provider' : `token ${short(id)}`);
const statusName = (status: string): string => status.slice(status.lastIndexOf(':') + 1);

/** Describes an event in a sentence or, for a type that has none here, by listing its fields. */
export function describeEvent(event: StileEvent): string {
  switch (event.type) {
    case 'AuthnRequestAccepted':
      return `The request of ${event.sp} was accepted.`;
    case 'AuthenticationRequested': {
      if (event.request.secondFactorOnly) {
        return `The service named ${event.firstFactor === null ? 'no user' : 'the user itself'} (Second Factor Only).`;
      }
      if (event.firstFactor === null) return 'The request was judged without a visit to the IdP.';
      const { institution } = event.firstFactor;
      return `The IdP vouched for the user, ${institution === null ? 'and named no institution' : `of ${institution}`}.`;
    }
    case 'FirstFactorFailed':
      return `The IdP reported a failure${event.status === null ? '' : ` (${statusName(event.status)})`}.`;
    case 'SecondFactorSubmitted':
      return `The user answered with ${tokenName(event.tokenId)} (attempt ${event.attempt}).`;
    case 'CodeRequested':
      return `A text message was asked for, for ${tokenName(event.tokenId)}.`;
    case 'AuthenticationCancelled':
      return INTERRUPTIONS[event.interruption] ?? 'The user cancelled.';
    case 'StepUpRequired':
      if (event.delivery) return DELIVERIES[event.delivery];
      if (event.tokenIds.includes(FALLBACK_TOKEN)) {
        return `Level ${event.level} was needed and the user held no token, so the fallback provider was offered.`;
      }
      return `Level ${event.level} was needed, so the user was asked for token ${event.tokenIds.map(short).join(' or ')}.`;
    case 'SecondFactorRejected':
      return `${PROOFS[event.inputs.proof?.result ?? 'unknown']}. The user could try again.`;
    case 'AuthenticationGranted':
      return `Granted at level ${event.level}, ${BASES[event.basis]}.`;
    case 'AuthenticationRefused':
      return `Refused (${event.reason}), because ${REASONS[event.reason][0]}.`;
    case 'ResponseIssued': {
      if (event.status === SUCCESS) return `A Response was signed, naming ${event.classRef}.`;
      const codes = [event.status, ...(event.subStatus === null ? [] : [event.subStatus])];
      return `A failure was signed: ${codes.map(statusName).join(' / ')}.`;
    }
    case 'PolicyPublished':
      return `Policy version ${event.version}, part ${event.part + 1} of ${event.parts} (${event.trigger}).`;
    default:
      return plainFields(event);
  }
}

const OMITTED_FIELDS = ['type', 'id', 'time', 'cause', 'traceparent', 'login', 'subject', 'follows', 'note'];

function plainFields(event: StileEvent): string {
  const fields = Object.entries(event).filter(
    ([name, value]) => typeof value !== 'object' && !OMITTED_FIELDS.includes(name),
  );
  return fields.map(([name, value]) => `${name} ${value}`).join(', ');
}
