import { type EventOn, isOutcome } from '@stile/events';
import type { Sealer } from '@stile/keys';
import type { EventStore, PolicyVersion, PolicyView } from '@stile/projections';
import { type LoginChange, type LoginFields, type LoginSession, type LoginSessions, loginField } from '@stile/sessions';
import { countFault, inSpan, type Logger, loginFields, timeWait } from '@stile/telemetry';
import { type DecisionContext, requestKey } from './context.ts';
import { decisionEvent } from './decision-event.ts';
import type { DecisionService, Evaluation } from './evaluate.ts';
import { reasonToExplain } from './explanation.ts';
import type { ExternalCall, ExternalCalls } from './external-calls.ts';
import { inputsFor } from './inputs.ts';
import { pinnedFallback } from './providers.ts';
import { readTrustedBrowser, trustBrowser } from './trusted-browser.ts';

type Cause = EventOn<'requests'>;
type Answer = EventOn<'decisions'>;

export interface Parts {
  readonly eventStore: EventStore;
  readonly policies: PolicyView;
  readonly sessions: LoginSessions;
  readonly judge: DecisionService;
  readonly errands: ExternalCalls;
  readonly grantKey: Buffer;
  readonly sealer: Sealer;
  readonly logger: Logger;
  onDecided(answer: Answer): void;
}

/**
 * Answers one event of the front. The answer is claimed in the session before it is appended, so that a redelivery,
 * or a rival in a rebalance, appends the same event again and never another.
 */
export async function handle(cause: Cause, parts: Parts): Promise<void> {
  if (cause.type === 'AuthnRequestAccepted') return;
  const errand = await answer(cause, parts, (session) =>
    timeWait('wait for decision', cause.time, () => session.get('pending')?.since),
  );
  if (errand !== undefined) parts.errands.start(cause, errand, async () => void (await answer(cause, parts)));
}

/** Gives the errand that must be run first, if there is one. */
async function answer(
  cause: Cause,
  parts: Parts,
  onJudging?: (session: LoginSession) => void,
): Promise<ExternalCall | undefined> {
  const session = await parts.sessions.read(cause.login);
  if (session === undefined) return undefined;
  const attributes = { 'stile.login': cause.login };
  const append = async (event: Answer | undefined): Promise<undefined> => {
    if (event !== undefined) await parts.eventStore.append([event]);
  };
  return inSpan('decide', cause.traceparent, attributes, async (deciding) => {
    const isSettled = session.has('private outcome') || session.has(`private step ${cause.id}`);
    if (isSettled) return append(claimedAnswer(cause, session));
    onJudging?.(session);
    const publication = await parts.policies.current();
    const step = stepOf(cause, session, publication, parts);
    if (step === undefined) return undefined;
    const judged = await parts.judge.evaluate(step);
    if (judged.kind === 'needs-external-call') return judged.call;
    return inSpan('record decision', deciding, attributes, async (traceparent) =>
      append(await claimAnswer(step, judged, publication, traceparent, parts)),
    );
  });
}

function claimedAnswer(cause: Cause, session: LoginSession): Answer | undefined {
  const outcome = session.get('private outcome');
  return outcome?.cause === cause.id ? outcome : session.get(`private step ${cause.id}`);
}

function stepOf(
  cause: Cause,
  session: LoginSession,
  publication: PolicyVersion,
  parts: Parts,
): DecisionContext | undefined {
  const given = inputsFor(cause, session, Date.now());
  const start = session.get('start');
  if (given === undefined || start === undefined) {
    const message = 'An event was passed over: it comes out of turn, or session.key differs from the front’s.';
    countFault('event-out-of-turn');
    parts.logger.warn({ ...loginFields(cause), event: cause.type, code: 'event-out-of-turn' }, message);
    return undefined;
  }
  const inputs = { ...given, remembered: readTrustedBrowser(start.remembered, given, publication, parts.sealer) };
  return { cause, session, inputs, policy: publication.policy };
}

async function claimAnswer(
  step: DecisionContext,
  judgement: Evaluation,
  publication: PolicyVersion,
  traceparent: string,
  parts: Parts,
): Promise<Answer | undefined> {
  const { sealer, grantKey } = parts;
  const { cause, inputs } = step;
  const event = decisionEvent(judgement, { cause, policyVersion: publication.version, traceparent, grantKey });
  const memory = trustBrowser(judgement, publication, sealer);

  const { request, firstFactor } = inputs;
  const reason = reasonToExplain(judgement, publication.policy);
  const fallback = pinnedFallback(step);
  const set: LoginChange['set'] = isOutcome(event)
    ? {
        'private outcome': event,
        ...(memory && { remember: memory }),
        ...(reason && { explanation: { reason, cause } }),
      }
    : {
        ...loginField(`private step ${cause.id}`, event),
        'private case': { request, firstFactor },
        ...(fallback && { 'private fallback': fallback }),
        ...promptFor(step, judgement),
      };
  const claim = await parts.sessions.claim(cause.login, {
    ifAbsent: ['private outcome', `private step ${cause.id}`],
    set,
    remove: ['proof'],
    wake: !isOutcome(event) || reason !== undefined,
  });
  if (!claim?.applied) return claim && claimedAnswer(cause, claim.session);
  parts.onDecided(event);
  return event;
}

export function promptFor(
  { cause, session }: Pick<DecisionContext, 'cause' | 'session'>,
  { tokens, challenge, inputs: { proof, request } }: Evaluation,
): Partial<LoginFields> {
  const rejected = proof && { tokenId: proof.tokenId, result: proof.result };
  const attempts = proof?.attempt ?? session.get('prompt')?.attempts ?? 0;
  return {
    prompt: { answers: cause.id, tokens, attempts, ...(rejected && { rejected }) },
    ...(challenge && {
      'private challenge': { attempt: attempts + 1, value: challenge, request: requestKey(request) },
    }),
  };
}
