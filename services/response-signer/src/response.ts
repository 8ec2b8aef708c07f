import { REGISTRY_SP, type ServiceProvider } from '@stile/assurance';
import { answerTo, type EventOf, type Outcome } from '@stile/events';
import { type KeyPair, STATUS, type Status, toPortableAnswer, writeFailure, writeSuccess } from '@stile/saml';
import type { Identity, LoginRequest } from '@stile/sessions';
import { registryAttributes } from './registry-attributes.ts';
import { statusOf } from './status.ts';
import { asStepupTells } from './stepup-profile.ts';

/** An outcome that is authentic, with the session that it matches. */
export type Order = { readonly start: LoginRequest; readonly sp: ServiceProvider; readonly isStepup: boolean } & (
  | { readonly outcome: EventOf<'AuthenticationGranted'>; readonly identity: Identity }
  | { readonly outcome: EventOf<'AuthenticationRefused'>; readonly identity?: undefined }
);

/** The gateway's entity ID on each route. */
export interface Issuers {
  readonly regular: string;
  readonly secondFactorOnly: string;
}

export interface Signed {
  readonly xml: string;
  readonly issued: EventOf<'ResponseIssued'>;
}

export async function sign(order: Order, issuers: Issuers, key: KeyPair, traceparent: string): Promise<Signed> {
  const { start, sp, isStepup } = order;
  const issuer = order.outcome.inputs.request.secondFactorOnly ? issuers.secondFactorOnly : issuers.regular;
  const envelope = answerTo(order.outcome.id, 'response', traceparent, Date.now());
  const answer = {
    id: `_${envelope.id}`,
    issuer,
    destination: start.acsUrl,
    inResponseTo: start.request.requestId,
    now: envelope.time,
  };
  const issued = (outcome: Outcome, { code, subCode }: Status): Signed['issued'] => ({
    type: 'ResponseIssued',
    ...envelope,
    login: outcome.login,
    sp: sp.entityId,
    responseId: answer.id,
    status: code,
    subStatus: subCode ?? null,
    classRef: outcome.type === 'AuthenticationGranted' ? outcome.classRef : null,
  });

  if (order.identity === undefined) {
    const status = statusOf(order.outcome, isStepup);
    return { xml: await writeFailure({ ...answer, status }, key), issued: issued(order.outcome, status) };
  }

  const { outcome } = order;
  const identity = isStepup ? asStepupTells(order.identity) : order.identity;
  const { nameId, attributes, authorities, sessionNotOnOrAfter, proxyRestriction } = identity;
  const success = {
    ...answer,
    audience: sp.entityId,
    nameId,
    attributes:
      sp.entityId === REGISTRY_SP.entityId
        ? registryAttributes(outcome, identity)
        : attributes.filter(({ name }) => sp.attributes?.includes(name) ?? true),
    authnInstant: outcome.authnInstant,
    classRef: outcome.classRef,
    authenticatingAuthorities: authorities,
    sign: sp.sign,
    ...(sessionNotOnOrAfter !== undefined && { sessionNotOnOrAfter }),
    ...(proxyRestriction && { proxyRestriction }),
    ...(sp.encryption && { encryption: sp.encryption }),
  };
  // The portal also reads its Response with samlify.
  const written = sp.entityId === REGISTRY_SP.entityId ? toPortableAnswer(success) : success;
  return { xml: await writeSuccess(written, key), issued: issued(outcome, { code: STATUS.success }) };
}
