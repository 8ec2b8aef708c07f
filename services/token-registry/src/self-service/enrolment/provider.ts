// Adding a token at a provider, which chooses the token's identifier.
import { entry } from '@stile/assurance';
import { providerFactor } from '@stile/factors';
import { kindText } from '@stile/registry';
import type { FastifyReply } from 'fastify';
import type { PortalRequest, PortalRoute } from '../../portal/portal-request.ts';
import { endRelay, startRelay } from '../../portal/relay.ts';
import { enrolmentPath } from '../offers.ts';
import { providerEnrolmentPage } from '../pages/external-enrolment.ts';
import { addToken, holds, proven, readLabel, readSlot, redirectIfAdded, requireCanAdd } from './common.ts';

const PATH = '/tokens/new/provider/:provider';
const ANSWER_PATH = '/tokens/new/answer';

function providerName({ policy, http }: PortalRequest, type: string): string {
  return kindText({ type, provider: entry(policy.tokenProviders ?? {}, type) ?? null }, http.frame.language);
}

function show(request: PortalRequest, type: string, label = '', problem?: string): FastifyReply {
  requireCanAdd(request, type, providerFactor);
  const view = {
    slot: readSlot(request, type).number,
    label,
    problem,
    name: providerName(request, type),
    path: enrolmentPath(type, providerFactor),
  };
  return request.show(providerEnrolmentPage(request.shell, view), problem ? 422 : 200);
}

function redirectToProvider(request: PortalRequest): Promise<FastifyReply> {
  const provider = request.http.param('provider');
  requireCanAdd(request, provider, providerFactor);
  const notes = { slot: readSlot(request, provider).number, label: readLabel(request) };
  return startRelay(request, { provider, back: ANSWER_PATH, notes });
}

async function consumeAnswer(request: PortalRequest): Promise<FastifyReply> {
  const { provider: type, notes, answer } = await endRelay(request, ANSWER_PATH);
  const { label = '' } = notes;
  const slot = readSlot(request, type, notes.slot);
  const earlier = redirectIfAdded(request, slot);
  if (earlier !== undefined) return earlier;
  requireCanAdd(request, type, providerFactor);
  const refuse = (problem: 'cancelled' | 'failed' | 'duplicate'): FastifyReply =>
    show(request, type, label, request.text.provider.problems[problem](providerName(request, type)));
  if (answer.kind !== 'identified') return refuse(answer.kind);
  const { identifier } = answer;
  if (holds(request, type, identifier)) return refuse('duplicate');
  const imported = providerFactor.importToken({ identifier });
  if (imported.kind === 'valid')
    return addToken(request, type, slot, proven(imported.enrolment.credential).token, label);
  request.http.site.logger.warn(
    { provider: type, code: 'provider-no-subject' },
    "A token provider's NameID is too long, or holds a control character.",
  );
  return refuse('failed');
}

export const PROVIDER_ROUTES: readonly PortalRoute[] = [
  { method: 'GET', path: PATH, handle: (request) => show(request, request.http.param('provider')) },
  { method: 'POST', path: PATH, handle: redirectToProvider },
  { method: 'GET', path: ANSWER_PATH, handle: consumeAnswer },
];
