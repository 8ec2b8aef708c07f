// What adding a token has in common for all types. Its id and its secret or challenge derive from the session and the
// user's number of tokens, so a reloaded page shows the same QR code, and a form that is sent twice adds one token.
import { type Credential, type Factor, factorFor } from '@stile/factors';
import {
  checkCanAdd,
  checkTokenType,
  heldTokens,
  LONGEST,
  type NewToken,
  refuseIf,
  registerToken,
  tidy,
} from '@stile/registry';
import type { FastifyReply } from 'fastify';
import type { PortalRequest, PortalRoute } from '../portal/portal-request.ts';
import { isSetUp } from './offers.ts';

export interface Slot {
  readonly slot: string;
  readonly tokenId: string;
  readonly secret: string;
}

export type Proven = Pick<NewToken, 'enrolment' | 'attestation' | 'counter'>;

export function shortened(text: string): string {
  return [...tidy(text)].slice(0, LONGEST.label).join('');
}

export function labelIn({ http }: PortalRequest): string {
  return shortened(http.field('label'));
}

export function readSlot(visit: PortalRequest, type: string, given: string = visit.http.field('slot')): Slot {
  const slot = /^\d{1,9}$/.test(given) ? given : String(visit.user.tokens.length);
  const secret = visit.derive('secret', type, slot, 1) + visit.derive('secret', type, slot, 2);
  return { slot, tokenId: visit.derive('token', type, slot), secret };
}

/** Throws what `registerToken` would, before anything is asked of the user or of an outside service. */
export function admit(
  { http, policy, owner, holder, session }: PortalRequest,
  type: string,
  kind: Factor['kind'],
): void {
  refuseIf((factorFor(type, policy)?.kind !== kind || !isSetUp(kind, http.site)) && 'type-off');
  refuseIf(checkTokenType(type, session.institution, policy));
  refuseIf(checkCanAdd(owner, holder, session.institution));
}

export function heldCredentials(
  { holder: { subject, user, now }, registry }: PortalRequest,
  type: string,
): Credential[] {
  return heldTokens(user, now)
    .filter((token) => token.type === type)
    .map(({ id }) => registry.personal.token(subject, id)?.credential)
    .filter((credential) => credential !== undefined);
}

export function holds(visit: PortalRequest, type: string, identifier: string): boolean {
  return heldCredentials(visit, type).some((credential) => credential.identifier === identifier);
}

export function identifiedBy(identifier: string): Proven {
  return { enrolment: { credential: { identifier } }, attestation: null, counter: null };
}

/** The way to the slot's token, if an earlier request added it. */
export function added(visit: PortalRequest, { tokenId }: Slot): FastifyReply | undefined {
  return visit.user.tokens.some(({ id }) => id === tokenId) ? visit.http.goTo(`/tokens/${tokenId}`) : undefined;
}

export async function add(
  visit: PortalRequest,
  type: string,
  { tokenId: id }: Slot,
  proven: Proven,
  label: string,
): Promise<FastifyReply> {
  const { identity, institution } = visit.session;
  const token = { ...proven, id, type, institution, enrolment: { ...proven.enrolment, ...(label && { label }) } };
  await visit.run(registerToken(visit.owner, { ...identity, language: visit.http.frame.language }, token));
  return visit.http.goTo(`/tokens/${id}`);
}

/** `prove` gives a problem, in the user's words, if the proof does not hold. */
export function enrolmentRoutes(
  type: Exclude<Factor['kind'], 'provider'>,
  show: (visit: PortalRequest, slot: Slot, problem?: string) => FastifyReply | Promise<FastifyReply>,
  prove: (visit: PortalRequest, slot: Slot) => Promise<Proven | string>,
): PortalRoute[] {
  const path = `/tokens/new/${type}`;
  const showForm = async (visit: PortalRequest): Promise<FastifyReply> => {
    admit(visit, type, type);
    return show(visit, readSlot(visit, type, visit.http.query('slot')));
  };
  const register = async (visit: PortalRequest): Promise<FastifyReply> => {
    const slot = readSlot(visit, type);
    const earlier = added(visit, slot);
    if (earlier !== undefined) return earlier;
    admit(visit, type, type);
    const proven = await prove(visit, slot);
    return typeof proven === 'string' ? show(visit, slot, proven) : add(visit, type, slot, proven, labelIn(visit));
  };
  return [
    { method: 'GET', path, handle: showForm },
    { method: 'POST', path, handle: register },
  ];
}
