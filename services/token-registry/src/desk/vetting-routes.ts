// Vetting at the desk: the registration code, proof of possession, and the identity check.
import { lastAccepted, recordAttempt } from '@stile/assurance';
import { newId } from '@stile/events';
import { type Ceremony, type Checked, type Credential, type Factor, factorFor } from '@stile/factors';
import type { OwnedToken } from '@stile/registry';
import { CommandRejected, kindText, REJECTIONS, refuseIf, tidy } from '@stile/registry';
import type { FastifyReply } from 'fastify';
import { HttpRefusal } from '../failure.ts';
import { sendCode, sentCode } from '../portal/pending-sms.ts';
import { loginPath, type PortalRequest, type PortalRoute } from '../portal/portal-request.ts';
import { endRelay, startRelay } from '../portal/relay.ts';
import { countAttempt } from '../portal/sessions.ts';
import { isSetUp } from '../self-service/offers.ts';
import {
  type Asking,
  DOCUMENTS,
  identityPage,
  LONGEST_NUMBER,
  possessionPage,
  type VettingView,
} from './pages/vetting.ts';
import { showDesk } from './routes.ts';

const MOST_PROOFS = 10;
/** The user must still be at the desk when their identity is checked. */
const PROOF_LASTS_MS = 15 * 60_000;
const ANSWER_PATH = '/desk/vet/answer';

interface Proved {
  readonly counter: number | null;
  readonly at: number;
}

/** One registration, before this visitor. */
interface Vetting extends OwnedToken {
  readonly view: VettingView;
  readonly factor: Factor;
  readonly credential: Credential;
  readonly ceremony: Ceremony;
  /** Seals the result of step 1 for step 2. */
  readonly context: string;
}

function vettingOf(
  visit: PortalRequest,
  registration = visit.http.field('registration') || visit.http.query('registration'),
): Vetting {
  const { http, office, reports, registry, policy } = visit;
  const { subject, token } = office.registration(registration);
  const factor = factorFor(token.type, policy, http.site.outside);
  const credential = registry.personal.token(subject, token.id)?.credential;
  if (factor === undefined || credential === undefined) throw new CommandRejected('token-unknown');
  // A passkey carries its own domain, so it can be vetted even where no new one can be added.
  refuseIf(factor.kind !== 'webauthn' && !isSetUp(factor.kind, http.site) && 'type-off');
  const challenge = Buffer.from(visit.derive('possession', token.id), 'hex').toString('base64url');
  return {
    subject,
    token,
    view: { registration, person: reports.name(subject), token: reports.token(subject, token) },
    factor,
    credential,
    ceremony: { challenge, origin: new URL(http.site.baseUrl).origin },
    context: `proved ${visit.derive('proved', token.id)}`,
  };
}

/** For a step that only one kind of token has. */
function identifierFor(kind: Factor['kind'], { factor, credential: { identifier } }: Vetting): string {
  if (factor.kind !== kind || identifier === undefined) throw new CommandRejected('wrong-state');
  return identifier;
}

async function askingOf(visit: PortalRequest, { token, factor, credential, ceremony }: Vetting): Promise<Asking> {
  const { kind } = factor;
  if (kind === 'webauthn')
    return { step: kind, options: factor.requestOptions?.(credential, ceremony.challenge) ?? {} };
  return { step: kind === 'sms' && (await sentCode(visit, token.id)) === undefined ? 'send' : kind };
}

async function askProof(visit: PortalRequest, vetting: Vetting, problem?: string): Promise<FastifyReply> {
  const asking = await askingOf(visit, vetting);
  return visit.show(possessionPage(visit.shell, { ...vetting.view, problem }, asking), problem ? 422 : 200);
}

async function find(visit: PortalRequest): Promise<FastifyReply> {
  try {
    return await askProof(visit, vettingOf(visit));
  } catch (error) {
    if (!(error instanceof CommandRejected)) throw error;
    const { http, office, text } = visit;
    const own = office.permissions.level;
    const stronger =
      error.code === 'level-too-low' && visit.levelToAsk(({ state }, level) => state === 'vetted' && level > own);
    const refused = {
      registration: http.query('registration'),
      problem: text.failure.reasons[error.code],
      login: stronger ? loginPath(http.path, stronger) : undefined,
    };
    return showDesk(visit, refused, REJECTIONS[error.code][0]);
  }
}

function problemOf({ text, http }: PortalRequest, { factor, view }: Vetting, verdict: Checked): string {
  const { problems, outside } = text;
  const result = verdict.result === 'matched' ? 'replayed' : verdict.result;
  switch (factor.kind) {
    case 'totp':
      return problems[result === 'unavailable' ? 'wrong' : result];
    case 'webauthn':
      return problems.passkey;
    case 'sms':
      return outside.sms.problems[result === 'malformed' ? result : 'wrong'];
    case 'yubikey':
      return outside.yubikey.problems['otherKey' in verdict ? 'otherKey' : result];
    case 'provider':
      return outside.provider.problems.other(kindText(view.token, http.frame.language));
  }
}

/** `at` is when the proof was given. */
async function conclude(visit: PortalRequest, vetting: Vetting, verdict: Checked, at: number): Promise<FastifyReply> {
  const { registry, text } = visit;
  if (verdict.result === 'unavailable') return askProof(visit, vetting, problemOf(visit, vetting, verdict));
  // Someone else's guessing at the gateway must not keep the owner waiting here.
  const { result, usage } = recordAttempt(
    { ...registry.view.usageOf(vetting.token), lastFailureAt: null },
    newId(),
    verdict,
    at,
  );
  if (result === 'unusable') return askProof(visit, vetting, text.problems.unusable);
  if (result !== 'accepted') return askProof(visit, vetting, problemOf(visit, vetting, verdict));
  const proved = registry.keys.personal.sealText(vetting.context, {
    counter: lastAccepted(usage),
    at,
  } satisfies Proved);
  return visit.show(identityPage(visit.shell, { ...vetting.view, proved }));
}

async function prove(visit: PortalRequest): Promise<FastifyReply> {
  const { http, text } = visit;
  const vetting = vettingOf(visit);
  const { token, factor, credential, ceremony } = vetting;
  await countAttempt(http.site.store, `possession:${token.id}`, MOST_PROOFS);
  const challenge = factor.kind === 'sms' ? (await sentCode(visit, token.id))?.code : ceremony.challenge;
  if (challenge === undefined) return askProof(visit, vetting, text.outside.sms.problems.expired);
  const [proof, now] = [http.field(factor.kind === 'webauthn' ? 'credential' : 'code'), Date.now()];
  return conclude(visit, vetting, await factor.verify(credential, proof, now, { ...ceremony, challenge }), now);
}

async function send(visit: PortalRequest): Promise<FastifyReply> {
  const vetting = vettingOf(visit);
  const { subject, token, view } = vetting;
  const problem = await sendCode(visit, token.id, { purpose: 'vet', subject, to: identifierFor('sms', vetting) });
  if (problem !== undefined) return askProof(visit, vetting, problem);
  return visit.http.goTo(`/desk/vet?${new URLSearchParams({ registration: view.registration, done: 'sent' })}`);
}

function visitProvider(visit: PortalRequest): Promise<FastifyReply> {
  const vetting = vettingOf(visit);
  const errand = {
    provider: vetting.token.type,
    back: ANSWER_PATH,
    notes: { registration: vetting.view.registration },
  };
  return startRelay(visit, errand, identifierFor('provider', vetting));
}

async function takeAnswer(visit: PortalRequest): Promise<FastifyReply> {
  const { provider, notes, answer, at } = await endRelay(visit, ANSWER_PATH);
  const vetting = vettingOf(visit, notes.registration ?? '');
  const { token, view, factor, credential, ceremony } = vetting;
  refuseIf(token.type !== provider && 'wrong-state');
  if (answer.kind !== 'identified') {
    return askProof(
      visit,
      vetting,
      visit.text.outside.provider.problems[answer.kind](kindText(view.token, visit.http.frame.language)),
    );
  }
  return conclude(
    visit,
    vetting,
    await factor.verify(credential, '', at, { ...ceremony, asserted: answer.identifier }),
    at,
  );
}

async function confirm(visit: PortalRequest): Promise<FastifyReply> {
  const { http, registry, office, text } = visit;
  const vetting = vettingOf(visit);
  const proved = registry.keys.personal.openText<Proved>(vetting.context, http.field('proved'));
  if (proved === undefined || Date.now() - proved.at > PROOF_LASTS_MS) {
    throw new HttpRefusal(
      403,
      'form-expired',
      'The user has not proved possession of the token in the last 15 minutes.',
    );
  }
  const [kind, number] = [DOCUMENTS.find((known) => known === http.field('document')), tidy(http.field('number'))];
  if (kind === undefined || number === '' || http.field('checked') === '') {
    const view = { ...vetting.view, proved: http.field('proved'), kind, number, problem: text.problems.incomplete };
    return visit.show(identityPage(visit.shell, view), 422);
  }
  await office.vet(vetting, `${kind} ${[...number].slice(-LONGEST_NUMBER).join('')}`, proved.counter);
  return visit.finish(`/desk/people/${vetting.subject}`, 'activated');
}

export const VETTING_ROUTES: readonly PortalRoute[] = [
  { method: 'GET', path: '/desk/vet', handle: find },
  { method: 'POST', path: '/desk/vet/send', handle: send },
  { method: 'POST', path: '/desk/vet/visit', handle: visitProvider },
  { method: 'GET', path: ANSWER_PATH, handle: takeAnswer },
  { method: 'POST', path: '/desk/vet/prove', handle: prove },
  { method: 'POST', path: '/desk/vet/confirm', handle: confirm },
];
