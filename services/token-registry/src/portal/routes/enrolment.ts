// Adding a token. Its id and its secret or challenge derive from the session and the user's number of tokens, so a
// reloaded page shows the same QR code, and a form that is sent twice adds one token.
import { entry } from '@stile/assurance';
import { creationOptions, type Enrolling, FACTORS, rpIdOf, verifyRegistration } from '@stile/factors';
import type { FastifyReply } from 'fastify';
import { Secret, TOTP } from 'otpauth';
import { heldTokens } from '../../commands/holdings.ts';
import { Refusal, refuseIf } from '../../commands/refusal.ts';
import { type NewToken, obstacleToAdding, registerToken } from '../../commands/self-service.ts';
import { LONGEST, tidy } from '../../typed.ts';
import { passkeyEnrolmentPage, totpEnrolmentPage } from '../pages/enrolment.ts';
import type { PortalRoute, Visit } from '../visit.ts';

export type EnrollableType = 'webauthn' | 'totp';

/** 160 bits, as RFC 4226 advises. */
const SECRET_HEX_LENGTH = 40;

export function enrollableTypes({ policy, http }: Visit): EnrollableType[] {
  const types: EnrollableType[] = 'rpId' in rpIdOf(http.site.settings) ? ['webauthn', 'totp'] : ['totp'];
  return types.filter((type) => entry(policy.tokenLevels, type) !== undefined);
}

function shortened(text: string): string {
  return [...tidy(text)].slice(0, LONGEST.label).join('');
}

export function labelIn({ http }: Visit): string {
  return shortened(http.field('label'));
}

function accountName({ session: { identity } }: Visit): string {
  return shortened(identity.mail ?? identity.displayName ?? identity.name);
}

interface Slot {
  readonly slot: string;
  readonly tokenId: string;
  readonly secret: string;
}

function slotOf(visit: Visit, type: EnrollableType): Slot {
  const slot = visit.http.field('slot') || String(visit.user.tokens.length);
  const secret = visit.derive('secret', type, slot, 1) + visit.derive('secret', type, slot, 2);
  return { slot, tokenId: visit.derive('token', type, slot), secret };
}

function enrolmentRoutes(
  path: string,
  type: EnrollableType,
  show: (visit: Visit, slot: Slot, problem?: string) => FastifyReply,
  prove: (visit: Visit, slot: Slot) => Promise<Pick<NewToken, 'enrolment' | 'attestation' | 'counter'> | string>,
): PortalRoute[] {
  const admit = (visit: Visit): void => {
    refuseIf(!enrollableTypes(visit).includes(type) && 'type-off');
    refuseIf(obstacleToAdding(visit.owner, visit.holder, visit.session.institution));
  };
  const showForm = (visit: Visit): FastifyReply => {
    admit(visit);
    return show(visit, slotOf(visit, type));
  };
  const register = async (visit: Visit): Promise<FastifyReply> => {
    const slot = slotOf(visit, type);
    const { tokenId: id } = slot;
    if (visit.user.tokens.some((token) => token.id === id)) return visit.http.goTo(`/tokens/${id}`);
    admit(visit);
    const proven = await prove(visit, slot);
    if (typeof proven === 'string') return show(visit, slot, proven);
    const { identity, institution } = visit.session;
    const label = labelIn(visit);
    const token = { ...proven, id, type, institution, enrolment: { ...proven.enrolment, ...(label && { label }) } };
    await visit.run(registerToken(visit.owner, { ...identity, language: visit.http.frame.language }, token));
    return visit.http.goTo(`/tokens/${id}`);
  };
  return [
    { method: 'GET', path, handle: showForm },
    { method: 'POST', path, handle: register },
  ];
}

function appOf(visit: Visit, { secret }: Slot): TOTP {
  return new TOTP({
    issuer: new URL(visit.http.site.settings.baseUrl).hostname,
    // A colon parts the issuer from the account, even when it is escaped.
    label: accountName(visit).replaceAll(':', '.'),
    secret: Secret.fromHex(secret.slice(0, SECRET_HEX_LENGTH)),
  });
}

function enrollingOf(visit: Visit, { secret }: Slot): Enrolling {
  const { site } = visit.http;
  const party = rpIdOf(site.settings);
  if ('fault' in party) throw new Refusal('type-off');
  const { subject, user, now } = visit.holder;
  return {
    rpId: party.rpId,
    origin: new URL(site.baseUrl).origin,
    challenge: Buffer.from(secret, 'hex').toString('base64url'),
    held: heldTokens(user, now)
      .filter(({ type }) => type === 'webauthn')
      .map(({ id }) => visit.registry.personal.token(subject, id)?.credential)
      .filter((credential) => credential !== undefined),
    attestation: visit.policy.attestation,
  };
}

export const ENROLMENT_ROUTES: readonly PortalRoute[] = [
  ...enrolmentRoutes(
    '/tokens/new/totp',
    'totp',
    (visit, slot, problem) => {
      const app = appOf(visit, slot);
      const view = { slot: slot.slot, label: labelIn(visit), problem, uri: app.toString(), secret: app.secret.base32 };
      return visit.show(totpEnrolmentPage(visit.shell, view), problem ? 422 : 200);
    },
    async (visit, slot) => {
      const credential = { secret: appOf(visit, slot).secret.base32 };
      const verdict = await FACTORS.get('totp')?.verify(credential, visit.http.field('code'), Date.now());
      if (verdict?.result !== 'matched') return visit.text.problems[verdict?.result ?? 'wrong'];
      return { enrolment: { credential }, attestation: null, counter: verdict.counter };
    },
  ),
  ...enrolmentRoutes(
    '/tokens/new/webauthn',
    'webauthn',
    (visit, slot, problem) => {
      const { login, identity } = visit.session;
      const owner = { subject: login.subject, name: accountName(visit), displayName: identity.displayName };
      const view = {
        slot: slot.slot,
        label: labelIn(visit),
        problem,
        options: creationOptions(enrollingOf(visit, slot), owner),
      };
      return visit.show(passkeyEnrolmentPage(visit.shell, view), problem ? 422 : 200);
    },
    async (visit, slot) => {
      const result = await verifyRegistration(visit.http.field('credential'), enrollingOf(visit, slot), Date.now());
      if ('fault' in result) return visit.text.problems[result.fault === 'duplicate' ? 'duplicate' : 'passkey'];
      return { ...result, counter: null };
    },
  ),
];
