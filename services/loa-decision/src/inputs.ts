import { createInputs, type Inputs } from '@stile/assurance';
import type { EventOn } from '@stile/events';
import type { LoginSession } from '@stile/login';

/**
 * What an event adds to its login. Undefined if it comes out of turn. The first event fixes who asks for whom, in a
 * field that the front cannot write.
 */
export function inputsFor(event: EventOn<'requests'>, session: LoginSession, now: number): Inputs | undefined {
  const known = session.get('private pinned request');
  switch (event.type) {
    case 'AuthnRequestAccepted':
      return undefined;
    case 'AuthenticationRequested':
      return known === undefined ? createInputs(event.request, event.firstFactor, now) : undefined;
    case 'CodeRequested':
    case 'SecondFactorSubmitted':
      return known && createInputs(known.request, known.firstFactor, now);
    case 'AuthenticationCancelled':
      return {
        ...createInputs(known?.request ?? event.request, known?.firstFactor ?? null, now),
        interruption: event.interruption,
      };
    case 'FirstFactorFailed':
      return {
        ...createInputs(event.request, null, now),
        interruption: 'upstream-failed',
        upstreamStatus: event.status,
      };
  }
}
