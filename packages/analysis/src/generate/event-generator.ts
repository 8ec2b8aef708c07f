import {
  type Assurance,
  createInputs,
  type Decision,
  decide,
  evolve,
  type FirstFactor,
  type Inputs,
  indexPolicy,
  NOBODY,
  type Policy,
  type PolicyDocument,
  type ProofResult,
  type Request,
} from '@stile/assurance';
import { authenticate, type Envelope, type EventOn, isOutcome, type Outcome, type StileEvent } from '@stile/events';
import { buildPolicyEvents } from '@stile/projections';
import { GENERATED_IDP } from '../logins/login.ts';
import type { SeededRandom } from './seeded-random.ts';

const STATUS = 'urn:oasis:names:tc:SAML:2.0:status';
const INTERRUPTED = { cancelled: 'AuthnFailed', 'upstream-failed': 'AuthnFailed', 'prompt-needed': 'NoPassive' };

type Bare<Event> = Event extends unknown
  ? Omit<Event, keyof Envelope | 'login' | 'subject' | 'version' | 'follows' | 'actor'>
  : never;

/** What a user does in one login. */
export interface SimulatedLogin {
  readonly time: number;
  readonly request: Pick<Request, 'sp'> & Partial<Request>;
  readonly user: Pick<FirstFactor, 'subject' | 'institution'> & Partial<FirstFactor>;
  readonly atIdp?: 'leaves' | 'fails';
  /** Each in turn, while there is a prompt. By default, a right proof. A user who runs out of them leaves. */
  readonly atPrompt?: readonly (ProofResult | 'cancels')[];
  readonly remembered?: Inputs['remembered'];
}

/** Writes the events that the services would, with the real `decide()` and fold, but without SAML or proofs. */
export class EventGenerator {
  readonly #dice: SeededRandom;
  readonly #grantKey: Buffer | undefined;
  readonly #users = new Map<string, Assurance>();
  #inForce: { readonly version: number; readonly policy: Policy } | undefined;

  /** Without the key, outcomes have a MAC that no signer accepts. */
  constructor(dice: SeededRandom, grantKey?: Buffer) {
    this.#dice = dice;
    this.#grantKey = grantKey;
  }

  user(subject: string): Assurance {
    return this.#users.get(subject) ?? NOBODY;
  }

  publish(document: PolicyDocument, time: number): StileEvent[] {
    this.#inForce = { version: (this.#inForce?.version ?? 0) + 1, policy: indexPolicy(document) };
    return buildPolicyEvents(document, this.#inForce.version, 'apply', time);
  }

  change(subject: string, time: number, fact: Bare<EventOn<'assurance'>>): StileEvent {
    const user = this.user(subject);
    const place = { subject, version: user.version + 1, follows: user.head };
    const envelope = { id: this.#dice.id(), time, cause: null, traceparent: null };
    const event: EventOn<'assurance'> = { ...fact, ...envelope, ...place, actor: { kind: 'system', id: null } };
    this.#users.set(subject, evolve(user, event));
    return event;
  }

  login(visit: SimulatedLogin): StileEvent[] {
    const dice = this.#dice;
    const [login, trace] = [dice.id(), dice.id()];
    const events: StileEvent[] = [];
    const after = (typicalMs: number): Envelope & { readonly login: string } => {
      const last = events.at(-1);
      const time = last === undefined ? visit.time : last.time + dice.around(typicalMs);
      const id = dice.id();
      return { id, time, cause: last?.id ?? null, traceparent: `00-${trace}-${id.slice(16)}-00`, login };
    };
    const plain = {
      comparison: 'minimum',
      classes: null,
      passive: false,
      forceAuthn: false,
      proxyCount: null,
      secondFactorOnly: null,
    } as const;
    const request: Request = { requestId: `_${dice.id()}`, ...plain, ...visit.request };
    const judge = (given: Inputs): Decision => this.#judge(given, after(6), events);

    events.push({ type: 'AuthnRequestAccepted', ...after(0), sp: request.sp, requestId: request.requestId });
    if (visit.atIdp === 'leaves') return events;
    const back = after(5000);
    if (visit.atIdp === 'fails') {
      const status = `${STATUS}:AuthnFailed`;
      events.push({ type: 'FirstFactorFailed', ...back, request, status });
      judge({ ...createInputs(request, null, 0), interruption: 'upstream-failed', upstreamStatus: status });
    } else {
      const checks = { fresh: true, subjectMatches: true, nameIdPolicyMet: true, mayReissue: true };
      const firstFactor = {
        instant: back.time,
        classRef: null,
        authorities: [GENERATED_IDP],
        ...checks,
        ...visit.user,
      };
      events.push({ type: 'AuthenticationRequested', ...back, request, firstFactor });
      const inputs = { ...createInputs(request, firstFactor, 0), remembered: visit.remembered ?? null };
      let decision = judge(inputs);
      for (const [index, result] of (visit.atPrompt ?? ['accepted']).entries()) {
        if (decision.kind !== 'step-up') break;
        const proof = { tokenId: decision.tokenIds[0] ?? '', attempt: index + 1 };
        if (result === 'cancels') {
          events.push({ type: 'AuthenticationCancelled', ...after(9000), request, interruption: 'cancelled' });
          decision = judge({ ...inputs, interruption: 'cancelled' });
        } else {
          events.push({ type: 'SecondFactorSubmitted', ...after(9000), ...proof });
          decision = judge({ ...inputs, proof: { ...proof, result } });
        }
      }
    }
    const last = events.at(-1);
    if (last !== undefined && isOutcome(last)) events.push(responseTo(last, after(14)));
    return events;
  }

  #judge(given: Inputs, envelope: Envelope & { readonly login: string }, events: StileEvent[]): Decision {
    if (this.#inForce === undefined) throw new TypeError('No policy was published.');
    const { policy, version: policyVersion } = this.#inForce;
    const inputs = { ...given, now: envelope.time };
    const blind = decide(inputs, policy, undefined);
    const needsView = blind.kind === 'refusal' && blind.reason === 'assurance-unavailable';
    const user = needsView ? this.user(inputs.firstFactor?.subject ?? '') : undefined;
    const decision = user === undefined ? blind : decide(inputs, policy, user);

    const shared = { ...envelope, policyVersion, streamVersion: user?.version ?? null, inputs };
    if (decision.kind === 'step-up') {
      const type = inputs.proof === null ? 'StepUpRequired' : 'SecondFactorRejected';
      events.push({ type, ...shared, level: decision.level, tokenIds: decision.tokenIds, delivery: null });
      return decision;
    }
    const { kind: _kind, ...verdict } = decision;
    const mac = this.#grantKey === undefined ? `${this.#dice.id()}-unauthentic` : '';
    const outcome: Outcome =
      'reason' in verdict
        ? { type: 'AuthenticationRefused', ...shared, ...verdict, mac }
        : { type: 'AuthenticationGranted', ...shared, ...verdict, mac };
    events.push(this.#grantKey === undefined ? outcome : authenticate(outcome, this.#grantKey));
    return decision;
  }
}

function responseTo(outcome: Outcome, envelope: Envelope & { readonly login: string }): StileEvent {
  const shared = {
    type: 'ResponseIssued',
    ...envelope,
    sp: outcome.inputs.request.sp,
    responseId: `_${envelope.id}`,
  } as const;
  if (outcome.type === 'AuthenticationGranted') {
    return { ...shared, status: `${STATUS}:Success`, subStatus: null, classRef: outcome.classRef };
  }
  const detail = (INTERRUPTED as Readonly<Record<string, string | undefined>>)[outcome.reason];
  const status = `${STATUS}:${detail === undefined ? 'Requester' : 'Responder'}`;
  return { ...shared, status, subStatus: `${STATUS}:${detail ?? 'NoAuthnContext'}`, classRef: null };
}
