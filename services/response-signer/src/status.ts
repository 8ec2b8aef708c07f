import type { RefusalReason } from '@stile/assurance';
import type { EventOf } from '@stile/events';
import { STATUS, type Status } from '@stile/saml';

const LEVEL_NOT_GIVEN: Status = { code: STATUS.requester, subCode: STATUS.noAuthnContext };
const FAILED: Status = { code: STATUS.responder, subCode: STATUS.authnFailed };
// Not NoAuthnContext: an SP may carry on at a lower level after that, and the fault here is ours.
const OUR_FAULT: Status = { code: STATUS.responder };

const STATUSES: Readonly<Record<RefusalReason, Status>> = {
  'no-known-level': LEVEL_NOT_GIVEN,
  'level-out-of-range': LEVEL_NOT_GIVEN,
  'no-token': LEVEL_NOT_GIVEN,
  'token-too-weak': LEVEL_NOT_GIVEN,
  'token-disabled': LEVEL_NOT_GIVEN,
  cancelled: { ...FAILED, message: 'Authentication cancelled by user' },
  expired: FAILED,
  'no-first-factor': FAILED,
  'stale-first-factor': FAILED,
  'too-many-attempts': FAILED,
  'upstream-failed': { code: STATUS.responder },
  'prompt-needed': { code: STATUS.responder, subCode: STATUS.noPassive },
  'proxying-forbidden': { code: STATUS.responder, subCode: STATUS.proxyCountExceeded },
  'reissue-forbidden': { code: STATUS.responder, subCode: STATUS.requestDenied },
  'other-subject': { code: STATUS.responder, subCode: STATUS.unknownPrincipal },
  'name-id-unavailable': { code: STATUS.requester, subCode: STATUS.invalidNameIdPolicy },
  'unknown-service': { code: STATUS.requester, subCode: STATUS.requestDenied },
  'assurance-unavailable': OUR_FAULT,
  unknown: OUR_FAULT,
};

export function statusOf({ reason, inputs }: EventOf<'AuthenticationRefused'>): Status {
  const subCode = reason === 'upstream-failed' ? inputs.upstreamStatus : null;
  return { ...STATUSES[reason], ...(subCode !== null && { subCode }) };
}
