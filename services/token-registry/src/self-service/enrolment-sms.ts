// Adding a phone: its number, and then the code that was sent to it.
import { FACTORS, toE164 } from '@stile/factors';
import type { FastifyReply } from 'fastify';
import { sendCode, sentCode } from '../portal/pending-sms.ts';
import type { PortalRequest, PortalRoute } from '../portal/portal-request.ts';
import { countAttempt } from '../portal/sessions.ts';
import { admit, enrolmentRoutes, holds, identifiedBy, labelIn, type Proven, readSlot, type Slot } from './enrolling.ts';
import { smsCodePage, smsNumberPage } from './pages/external-enrolment.ts';

const MOST_GUESSES = 10;
const LONGEST_NUMBER = 40;

function askNumber(visit: PortalRequest, { slot }: Slot, problem?: string): FastifyReply {
  const number = visit.http.field('number').slice(0, LONGEST_NUMBER);
  return visit.show(smsNumberPage(visit.shell, { slot, number, problem }), problem ? 422 : 200);
}

/** Asks for the code while one is out, unless the user wants another number. */
async function show(visit: PortalRequest, slot: Slot, problem?: string): Promise<FastifyReply> {
  const sent = visit.http.query('step') === 'number' ? undefined : await sentCode(visit, slot.tokenId);
  if (sent === undefined) return askNumber(visit, slot, problem);
  const view = { slot: slot.slot, label: labelIn(visit), number: sent.to, problem };
  return visit.show(smsCodePage(visit.shell, view), problem ? 422 : 200);
}

async function send(visit: PortalRequest): Promise<FastifyReply> {
  const { http, holder, text } = visit;
  const { problems } = text.outside.sms;
  admit(visit, 'sms', 'sms');
  const slot = readSlot(visit, 'sms');
  const to = toE164(http.field('number'));
  if (to === undefined) return askNumber(visit, slot, problems.number);
  const prefixes = http.site.outside.sms?.prefixes;
  if (prefixes?.every((prefix) => !to.startsWith(prefix)))
    return askNumber(visit, slot, problems.prefix(prefixes.join(', ')));
  if (holds(visit, 'sms', to)) return askNumber(visit, slot, problems.duplicate);
  const problem = await sendCode(visit, slot.tokenId, { purpose: 'register', subject: holder.subject, to });
  if (problem === undefined) return http.goTo(`/tokens/new/sms?slot=${slot.slot}&done=sent`);
  // An earlier message to this number may still arrive.
  return (await sentCode(visit, slot.tokenId))?.to === to
    ? show(visit, slot, problem)
    : askNumber(visit, slot, problem);
}

async function prove(visit: PortalRequest, { tokenId }: Slot): Promise<Proven | string> {
  const { http, holder, text } = visit;
  const { problems } = text.outside.sms;
  await countAttempt(http.site.store, `sms-code:${holder.subject}`, MOST_GUESSES);
  const sent = await sentCode(visit, tokenId);
  if (sent === undefined) return problems.expired;
  const ceremony = { challenge: sent.code, origin: new URL(http.site.baseUrl).origin };
  const verdict = await FACTORS.get('sms')?.verify({ identifier: sent.to }, http.field('code'), Date.now(), ceremony);
  if (verdict?.result !== 'matched') return problems[verdict?.result === 'malformed' ? 'malformed' : 'wrong'];
  return holds(visit, 'sms', sent.to) ? problems.duplicate : identifiedBy(sent.to);
}

export const SMS_ENROLMENT_ROUTES: readonly PortalRoute[] = [
  ...enrolmentRoutes('sms', show, prove),
  { method: 'POST', path: '/tokens/new/sms/send', handle: send },
];
