import { type EventOn, isAuthentic, isOutcome, type Outcome } from '@stile/events';
import type { EventStore, PolicyView } from '@stile/projections';
import { type KeyPair, SamlError } from '@stile/saml';
import type { LoginSession, LoginSessions } from '@stile/sessions';
import { countFault, inSpan, type Logger, loginFields, timeWait, withoutQuotations } from '@stile/telemetry';
import { type Objection, orderFor } from './order.ts';
import { type Issuers, type Signed, sign } from './response.ts';

export interface Parts {
  readonly eventStore: EventStore;
  readonly policies: PolicyView;
  readonly sessions: LoginSessions;
  readonly issuers: Issuers;
  readonly registryAcsUrl?: string;
  readonly grantKey: Buffer;
  readonly sessionMs: number;
  readonly logger: Logger;
  signingKey(): KeyPair;
}

/** Signs the Response for an outcome that came through the log. A login gets at most one. */
export async function handle(event: EventOn<'decisions'>, parts: Parts): Promise<void> {
  if (!isOutcome(event)) return;
  const { login } = event;
  if (!isAuthentic(event, parts.grantKey)) {
    const message = 'An outcome was refused: it is forged, or loa-decision has another grant.key.';
    countFault('outcome-not-authentic');
    parts.logger.error({ ...loginFields(event), event: event.type, code: 'outcome-not-authentic' }, message);
    return;
  }
  if (Date.now() - event.time > parts.sessionMs) return;
  const session = await parts.sessions.read(login);
  // While the user reads why they were refused, a Response would go stale. The outcome comes again when they go on.
  if (session === undefined || session.has('explanation')) return;

  const attributes = { 'stile.login': login, ...attributesOf(event) };
  const issued = session.has('private issued')
    ? session.get('private issued')
    : await inSpan('sign', event.traceparent, attributes, (traceparent) => respond(event, session, traceparent, parts));
  if (issued?.cause !== event.id) return;
  await parts.eventStore.append([issued], { linger: true });
  await parts.sessions.noteLogged(login);
}

function attributesOf(outcome: Outcome): Record<string, string | number> {
  return outcome.type === 'AuthenticationGranted'
    ? { 'stile.outcome': 'granted', 'stile.level': outcome.level }
    : { 'stile.outcome': 'refused', 'stile.reason': outcome.reason };
}

async function respond(
  outcome: Outcome,
  session: LoginSession,
  traceparent: string,
  parts: Parts,
): Promise<Signed['issued'] | undefined> {
  // An outcome that was explained to the user first has waited for them, not for the signer.
  timeWait('wait for signer', outcome.time, () => session.get('pending')?.since);
  const result = await signOrObject(outcome, session, traceparent, parts);
  if ('code' in result) {
    countFault('response-unsigned');
    parts.logger.error({ ...loginFields(outcome), code: result.code }, withoutQuotations(result.message));
  }
  const refused = outcome.type === 'AuthenticationRefused' && { refused: true as const };
  const set =
    'code' in result ? { failed: result } : { response: result.xml, 'private issued': result.issued, ...refused };
  const claim = await parts.sessions.claim(outcome.login, {
    ifAbsent: ['private issued', 'failed'],
    set,
    remove: ['identity'],
    wake: true,
  });
  if (claim?.applied) return 'code' in result ? undefined : result.issued;
  return claim?.session.get('private issued');
}

async function signOrObject(
  outcome: Outcome,
  session: LoginSession,
  traceparent: string,
  parts: Parts,
): Promise<Signed | Objection> {
  const order = orderFor(outcome, session, (await parts.policies.current()).policy, parts.registryAcsUrl);
  if ('code' in order) return order;
  try {
    return await sign(order, parts.issuers, parts.signingKey(), traceparent);
  } catch (error) {
    // Another try would fail in the same way.
    if (error instanceof SamlError) return { code: error.code, message: error.message };
    throw error;
  }
}
