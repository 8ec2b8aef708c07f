// Vetting at the desk: the registration code, proof of possession, and the identity check.
import { weigh } from '@stile/assurance';
import { newId } from '@stile/events';
import { type Ceremony, type Credential, FACTORS, type Factor } from '@stile/factors';
import type { FastifyReply } from 'fastify';
import { REFUSALS, Refusal } from '../../commands/refusal.ts';
import { HttpRefusal } from '../../failure.ts';
import type { Found } from '../../office.ts';
import { tidy } from '../../typed.ts';
import { DOCUMENTS, identityPage, LONGEST_NUMBER, possessionPage, type VettingView } from '../pages/vetting.ts';
import { countAttempt } from '../sessions.ts';
import { loginPath, type PortalRoute, type Visit } from '../visit.ts';
import { showDesk } from './desk.ts';

const MOST_PROOFS = 10;
/** The user must still be at the desk when their identity is checked. */
const PROOF_LASTS_MS = 15 * 60_000;

interface Proved {
  readonly counter: number | null;
  readonly at: number;
}

/** One registration, before this visitor. */
interface Vetting extends Found {
  readonly view: VettingView;
  readonly factor: Factor;
  readonly credential: Credential;
  readonly ceremony: Ceremony;
  /** Seals the result of step 1 for step 2. */
  readonly context: string;
}

function vettingOf(visit: Visit): Vetting {
  const { http, office, reports, registry } = visit;
  const registration = http.field('registration') || http.query('registration');
  const { subject, token } = office.registration(registration);
  const [factor, credential] = [FACTORS.get(token.type), registry.personal.token(subject, token.id)?.credential];
  if (factor === undefined || credential === undefined) throw new Refusal('token-unknown');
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

function askProof(visit: Visit, { view, factor, credential, ceremony }: Vetting, problem?: string): FastifyReply {
  const options = factor.requestOptions?.(credential, ceremony.challenge);
  return visit.show(possessionPage(visit.shell, { ...view, options, problem }), problem ? 422 : 200);
}

async function find(visit: Visit): Promise<FastifyReply> {
  try {
    return askProof(visit, vettingOf(visit));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const { http, office, text } = visit;
    const own = office.powers.level;
    const stronger =
      error.code === 'level-too-low' && visit.levelToAsk(({ state }, level) => state === 'vetted' && level > own);
    const refused = {
      registration: http.query('registration'),
      problem: text.failure.reasons[error.code],
      login: stronger ? loginPath(http.path, stronger) : undefined,
    };
    return showDesk(visit, refused, REFUSALS[error.code][0]);
  }
}

async function prove(visit: Visit): Promise<FastifyReply> {
  const { http, registry, text } = visit;
  const vetting = vettingOf(visit);
  const { token, factor, credential, ceremony } = vetting;
  await countAttempt(http.site.store, `possession:${token.id}`, MOST_PROOFS);
  const now = Date.now();
  const verdict = await factor.verify(
    credential,
    http.field(factor.requestOptions ? 'credential' : 'code'),
    now,
    ceremony,
  );
  // Someone else's guessing at the gateway must not keep the owner waiting here.
  const { result, usage } = weigh({ ...registry.view.usageOf(token), lastFailureAt: null }, newId(), verdict, now);
  if (result !== 'accepted') {
    const known = result === 'malformed' || result === 'replayed' || result === 'unusable' ? result : 'wrong';
    return askProof(visit, vetting, text.problems[factor.requestOptions && known !== 'unusable' ? 'passkey' : known]);
  }
  const proved = registry.keys.personal.sealText(vetting.context, { counter: usage.counter, at: now } satisfies Proved);
  return visit.show(identityPage(visit.shell, { ...vetting.view, proved }));
}

async function confirm(visit: Visit): Promise<FastifyReply> {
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
  { method: 'POST', path: '/desk/vet/prove', handle: prove },
  { method: 'POST', path: '/desk/vet/confirm', handle: confirm },
];
