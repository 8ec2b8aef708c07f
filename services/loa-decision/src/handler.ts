import type { Inputs } from '@stile/assurance';
import { derivedId, type EventOn, isOutcome } from '@stile/events';
import type { Journal, PolicyView, Publication } from '@stile/journal';
import { countFault, inSpan, type Logger, loginFields, type Sealer, timeWait } from '@stile/runtime';
import { type LoginChange, type LoginFields, type LoginSession, type LoginSessions, loginField } from '@stile/sessions';
import { decisionEvent } from './decision-event.ts';
import { reasonToExplain } from './explanation.ts';
import { inputsFor } from './inputs.ts';
import type { Judge, Judgement, Submission } from './judge.ts';
import { recall, remember } from './remembering.ts';

type Cause = EventOn<'requests'>;
type Answer = EventOn<'decisions'>;

interface Judged {
  readonly publication: Publication;
  readonly inputs: Inputs;
  readonly judgement: Judgement;
}

export interface Parts {
  readonly journal: Journal;
  readonly policies: PolicyView;
  readonly sessions: LoginSessions;
  readonly judge: Judge;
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
  const session = await parts.sessions.read(cause.login);
  if (session === undefined) return;
  const attributes = { 'stile.login': cause.login };
  const append = async (answer: Answer | undefined): Promise<void> => answer && parts.journal.append([answer]);
  await inSpan('decide', cause.traceparent, attributes, async (deciding) => {
    const isSettled = session.has('private outcome') || session.has(`private step ${cause.id}`);
    if (isSettled) return append(claimedAnswer(cause, session));
    timeWait('wait for decision', session.get('pending')?.since ?? cause.time);
    const judged = await judgeEvent(cause, session, parts);
    if (judged === undefined) return;
    await inSpan('record decision', deciding, attributes, async (traceparent) =>
      append(await claimAnswer(cause, judged, traceparent, parts)),
    );
  });
}

function claimedAnswer(cause: Cause, session: LoginSession): Answer | undefined {
  const outcome = session.get('private outcome');
  return outcome?.cause === cause.id ? outcome : session.get(`private step ${cause.id}`);
}

async function judgeEvent(cause: Cause, session: LoginSession, parts: Parts): Promise<Judged | undefined> {
  const { sealer } = parts;
  const publication = await parts.policies.current();
  const given = inputsFor(cause, session, Date.now());
  const start = session.get('start');
  if (given === undefined || start === undefined) {
    const message = 'An event was passed over: it comes out of turn, or session.key differs from the front’s.';
    countFault('event-out-of-turn');
    parts.logger.warn({ ...loginFields(cause), event: cause.type, code: 'event-out-of-turn' }, message);
    return undefined;
  }

  const inputs: Inputs = { ...given, remembered: recall(start.remembered, given, publication, sealer) };
  const judgement = await parts.judge.judge(inputs, publication.policy, submissionIn(cause, session, inputs));
  return { publication, inputs, judgement };
}

async function claimAnswer(
  cause: Cause,
  { publication, inputs, judgement }: Judged,
  traceparent: string,
  parts: Parts,
): Promise<Answer | undefined> {
  const { sealer, grantKey } = parts;
  const answer = decisionEvent(judgement, { cause, policyVersion: publication.version, traceparent, grantKey });
  const memory = judgement.decision.kind === 'grant' && remember(judgement.decision, inputs, publication, sealer);

  const { request, firstFactor } = inputs;
  const reason = reasonToExplain(judgement, publication.policy);
  const set: LoginChange['set'] = isOutcome(answer)
    ? {
        'private outcome': answer,
        ...(memory && { remember: memory }),
        ...(reason && { explanation: { reason, cause } }),
      }
    : {
        ...loginField(`private step ${cause.id}`, answer),
        'private case': { request, firstFactor },
        ...promptFor(cause, judgement),
      };
  const ifAbsent = ['private outcome', `private step ${cause.id}`] as const;
  const changed = await parts.sessions.change(cause.login, {
    ifAbsent,
    set,
    remove: ['proof'],
    wake: !isOutcome(answer) || reason !== undefined,
  });
  if (!changed?.applied) return changed && claimedAnswer(cause, changed.session);
  parts.onDecided(answer);
  return answer;
}

function nameOf({ sp, requestId }: Inputs['request']): string {
  return derivedId(sp, requestId);
}

export function submissionIn(event: Cause, session: LoginSession, { request }: Inputs): Submission | undefined {
  if (event.type !== 'SecondFactorSubmitted') return undefined;
  const ofThisAttempt = (field?: LoginFields['proof']): string | undefined =>
    field?.attempt === event.attempt ? field.value : undefined;
  // The front cannot open a challenge, but it could keep one and put it back under a later request.
  const challenge = session.get('private challenge');
  return {
    event,
    proof: ofThisAttempt(session.get('proof')) ?? '',
    challenge: challenge?.request === nameOf(request) ? ofThisAttempt(challenge) : undefined,
  };
}

export function promptFor(
  cause: Cause,
  { tokens, challenge, inputs: { proof, request } }: Judgement,
): Partial<LoginFields> {
  const rejected = proof && { tokenId: proof.tokenId, result: proof.result };
  const attempts = proof?.attempt ?? 0;
  return {
    prompt: { answers: cause.id, tokens, attempts, ...(rejected && { rejected }) },
    ...(challenge && { 'private challenge': { attempt: attempts + 1, value: challenge, request: nameOf(request) } }),
  };
}
