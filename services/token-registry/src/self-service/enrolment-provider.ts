// Adding a token at a provider, which invents its identifier.
import { entry } from '@stile/assurance';
import { factorFor } from '@stile/factors';
import { kindText } from '@stile/registry';
import type { FastifyReply } from 'fastify';
import type { PortalRequest, PortalRoute } from '../portal/portal-request.ts';
import { endRelay, startRelay } from '../portal/relay.ts';
import { add, added, admit, holds, identifiedBy, labelIn, readSlot } from './enrolling.ts';
import { providerPath } from './offers.ts';
import { providerEnrolmentPage } from './pages/external-enrolment.ts';

const PATH = '/tokens/new/provider/:provider';
const ANSWER_PATH = '/tokens/new/answer';

function nameOf({ policy, http }: PortalRequest, type: string): string {
  return kindText({ type, provider: entry(policy.tokenProviders ?? {}, type) ?? null }, http.frame.language);
}

function show(visit: PortalRequest, type: string, label = '', problem?: string): FastifyReply {
  admit(visit, type, 'provider');
  const view = {
    slot: readSlot(visit, type).slot,
    label,
    problem,
    name: nameOf(visit, type),
    path: providerPath(type),
  };
  return visit.show(providerEnrolmentPage(visit.shell, view), problem ? 422 : 200);
}

function leave(visit: PortalRequest): Promise<FastifyReply> {
  const provider = visit.http.param('provider');
  admit(visit, provider, 'provider');
  const notes = { slot: readSlot(visit, provider).slot, label: labelIn(visit) };
  return startRelay(visit, { provider, back: ANSWER_PATH, notes });
}

async function takeAnswer(visit: PortalRequest): Promise<FastifyReply> {
  const { provider: type, notes, answer } = await endRelay(visit, ANSWER_PATH);
  const { label = '' } = notes;
  const slot = readSlot(visit, type, notes.slot);
  const earlier = added(visit, slot);
  if (earlier !== undefined) return earlier;
  admit(visit, type, 'provider');
  const refuse = (problem: 'cancelled' | 'failed' | 'duplicate'): FastifyReply =>
    show(visit, type, label, visit.text.outside.provider.problems[problem](nameOf(visit, type)));
  if (answer.kind !== 'identified') return refuse(answer.kind);
  const { identifier } = answer;
  if (holds(visit, type, identifier)) return refuse('duplicate');
  const enrolment = factorFor(type, visit.policy)?.enrol({ identifier });
  if (enrolment !== undefined && 'credential' in enrolment)
    return add(visit, type, slot, identifiedBy(identifier), label);
  visit.http.site.logger.warn(
    { provider: type, code: 'provider-no-subject' },
    "A token provider's NameID is too long, or holds a control character.",
  );
  return refuse('failed');
}

export const PROVIDER_ENROLMENT_ROUTES: readonly PortalRoute[] = [
  { method: 'GET', path: PATH, handle: (visit) => show(visit, visit.http.param('provider')) },
  { method: 'POST', path: PATH, handle: leave },
  { method: 'GET', path: ANSWER_PATH, handle: takeAnswer },
];
