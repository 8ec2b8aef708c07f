import { findServiceProvider, followsStepup, isOnItsRoute, mayName, type Policy } from '@stile/assurance';
import type { Outcome } from '@stile/events';
import type { LoginFields, LoginSession } from '@stile/sessions';
import type { Order } from './response.ts';

export type Objection = LoginFields['failed'];

const MISMATCH: Objection = {
  code: 'session-mismatch',
  message: 'The decision does not match the session of this login. Check that all services have the same session.key.',
};

/** The front wrote the session, so the decision and the policy must agree with it before anything is signed. */
export function orderFor(
  outcome: Outcome,
  session: LoginSession,
  policy: Policy,
  registryAcsUrl?: string,
): Order | Objection {
  const { request, firstFactor } = outcome.inputs;
  const start = session.get('start');
  if (start?.request.sp !== request.sp || start.request.requestId !== request.requestId) return MISMATCH;

  const sp = findServiceProvider(policy, request.sp, registryAcsUrl);
  if (sp === undefined || !isOnItsRoute(sp, request))
    return { code: 'sp-unknown', message: 'The service was removed from the policy during this login.' };
  if (!sp.acs.some(({ url }) => url === start.acsUrl)) {
    return {
      code: 'acs-unregistered',
      message: "The service's address was removed from the policy during this login.",
    };
  }
  const isStepup = followsStepup(sp, policy);
  if (outcome.type === 'AuthenticationRefused') return { outcome, start, sp, isStepup };

  const identity = session.get('identity');
  if (identity === undefined || identity.subject !== firstFactor?.subject) return MISMATCH;
  if (request.secondFactorOnly && !mayName(sp, identity.nameId.value)) {
    return {
      code: 'subject-not-allowed',
      message: "The user was removed from the service's subjects during this login.",
    };
  }
  return { outcome, start, sp, isStepup, identity };
}
