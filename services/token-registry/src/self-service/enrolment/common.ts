// What adding a token has in common for all types.
import { type BuiltInFactor, type Credential, type Factor, factorFor } from '@stile/factors';
import type { Page } from '@stile/pages';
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
import type { PortalRequest, PortalRoute } from '../../portal/portal-request.ts';
import { canEnrol, enrolmentPath } from '../offers.ts';
import type { EnrolmentView } from '../pages/enrolment.ts';

/**
 * The place of a token that is being added. Its id and its seed derive from the session and the user's number of tokens,
 * so a reloaded page shows the same QR code, and a form that is sent twice adds one token.
 */
export interface Slot {
  readonly number: string;
  readonly tokenId: string;
  /** For the token's secret or challenge. */
  readonly seed: string;
}

type ProvenToken = Pick<NewToken, 'enrolment' | 'attestation' | 'counter'>;

/** Whether the user has shown that they hold the new token. `problem` is in the user's language. */
export type Possession =
  { readonly kind: 'proven'; readonly token: ProvenToken } | { readonly kind: 'rejected'; readonly problem: string };

/** What differs between the kinds of factor. */
interface EnrolmentForm {
  page(request: PortalRequest, slot: Slot, view: EnrolmentView): Page | Promise<Page>;
  prove(request: PortalRequest, slot: Slot): Promise<Possession>;
}

export function proven(credential: Credential, counter: number | null = null): Possession & { kind: 'proven' } {
  return { kind: 'proven', token: { enrolment: { credential }, attestation: null, counter } };
}

export function rejected(problem: string): Possession {
  return { kind: 'rejected', problem };
}

function toLabel(text: string): string {
  return [...tidy(text)].slice(0, LONGEST.label).join('');
}

export function accountName({ session: { identity } }: PortalRequest): string {
  return toLabel(identity.mail ?? identity.displayName ?? identity.name);
}

export function readLabel({ http }: PortalRequest): string {
  return toLabel(http.field('label'));
}

export function readSlot(request: PortalRequest, type: string, given: string = request.http.field('slot')): Slot {
  const number = /^\d{1,9}$/.test(given) ? given : String(request.user.tokens.length);
  const seed = request.derive('secret', type, number, 1) + request.derive('secret', type, number, 2);
  return { number, tokenId: request.derive('token', type, number), seed };
}

/** Throws what `registerToken` would, before anything is asked of the user or of an external service. */
export function requireCanAdd(
  { http, policy, owner, aggregate, session }: PortalRequest,
  type: string,
  factor: Factor,
): void {
  refuseIf((factorFor(type, policy) !== factor || !canEnrol(factor, http.site.settings)) && 'type-off');
  refuseIf(checkTokenType(type, session.institution, policy));
  refuseIf(checkCanAdd(owner, aggregate, session.institution));
}

export function heldCredentials(
  { aggregate: { subject, user, now }, registry }: PortalRequest,
  type: string,
): Credential[] {
  return heldTokens(user, now)
    .filter((token) => token.type === type)
    .map(({ id }) => registry.personal.token(subject, id)?.credential)
    .filter((credential) => credential !== undefined);
}

export function holds(request: PortalRequest, type: string, identifier: string): boolean {
  return heldCredentials(request, type).some((credential) => credential.identifier === identifier);
}

/** Redirects to the slot's token, if an earlier request added it. */
export function redirectIfAdded(request: PortalRequest, { tokenId }: Slot): FastifyReply | undefined {
  return request.user.tokens.some(({ id }) => id === tokenId) ? request.http.goTo(`/tokens/${tokenId}`) : undefined;
}

export async function addToken(
  request: PortalRequest,
  type: string,
  { tokenId: id }: Slot,
  token: ProvenToken,
  label: string,
): Promise<FastifyReply> {
  const { identity, institution } = request.session;
  const added = { ...token, id, type, institution, enrolment: { ...token.enrolment, ...(label && { label }) } };
  await request.run(registerToken(request.owner, { ...identity, language: request.http.frame.language }, added));
  return request.http.goTo(`/tokens/${id}`);
}

export function buildView(request: PortalRequest, factor: BuiltInFactor, slot: Slot, problem?: string): EnrolmentView {
  return { path: enrolmentPath(factor.type, factor), slot: slot.number, label: readLabel(request), problem };
}

export function enrolmentRoutes(factor: BuiltInFactor, form: EnrolmentForm): PortalRoute[] {
  const { type } = factor;
  const show = async (request: PortalRequest, slot: Slot, problem?: string): Promise<FastifyReply> =>
    request.show(await form.page(request, slot, buildView(request, factor, slot, problem)), problem ? 422 : 200);
  const showForm = (request: PortalRequest): Promise<FastifyReply> => {
    requireCanAdd(request, type, factor);
    return show(request, readSlot(request, type, request.http.query('slot')));
  };
  const register = async (request: PortalRequest): Promise<FastifyReply> => {
    const slot = readSlot(request, type);
    const earlier = redirectIfAdded(request, slot);
    if (earlier !== undefined) return earlier;
    requireCanAdd(request, type, factor);
    const possession = await form.prove(request, slot);
    return possession.kind === 'proven'
      ? addToken(request, type, slot, possession.token, readLabel(request))
      : show(request, slot, possession.problem);
  };
  const path = enrolmentPath(type, factor);
  return [
    { method: 'GET', path, handle: showForm },
    { method: 'POST', path, handle: register },
  ];
}
